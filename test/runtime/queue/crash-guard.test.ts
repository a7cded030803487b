import { setTimeout as sleep } from 'node:timers/promises';
import { expect, inject, onTestFinished, test } from 'vitest';
import { SILENCE_MS } from '../../../src/runtime/queue/crash-guard.js';
import { beginAttempt } from '../../../src/store/coordination/delivery-attempts.js';
import { readAttempts } from '../../support/attempts.js';
import { startProxy } from '../../rig/proxy.js';
import { until } from '../../rig/system.js';
import { change } from '../../support/messages.js';
import { mistral, buildPipeline } from '../../support/pipeline.js';
import { ownExchange, declareQueue } from '../../support/queue.js';
import { startReplica, untilSettled } from '../../support/replica.js';
import { preparedRuntime } from '../../support/runtime.js';

test('an attempt adds one at most to the count, whatever was read before it', async () => {
  const { store } = await preparedRuntime(buildPipeline());
  const counts = [];
  for (const attempt of [4, 2, 2]) {
    await beginAttempt(store, ['message'], attempt);
    counts.push((await readAttempts(store, ['message'])).get('message'));
  }
  expect(counts).toEqual([1, 2, 2]);
});

test('equal messages that come back to several replicas are not taken for a crasher', async () => {
  const pipeline = buildPipeline({
    source: { rabbitmq: { ...ownExchange(), prefetch: 4 } },
    runtime: { batch: { size: 2 } },
  });
  const queue = await declareQueue(pipeline);
  await preparedRuntime(pipeline);
  const tombstones = new Array(300).fill({ routingKey: 'shop.public.items' });
  await queue.publish(tombstones);
  for (let taken = 0; taken < tombstones.length; taken++)
    await until('a message', () => queue.channel.get(queue.queue));
  queue.channel.nackAll();

  const replicas = [1, 2, 3].map(() => startReplica(pipeline));
  await untilSettled(replicas, tombstones.length);
  await Promise.all(replicas.map((replica) => replica.stop()));
  expect(await queue.dead()).toBe(0);
});

test('replicas that lose the broker while they wait for the provider have not crashed', async () => {
  const provider = await mistral();
  const pipeline = buildPipeline({
    source: { rabbitmq: ownExchange() },
    embedding: { ...provider.embedding, timeoutSeconds: 600 },
  });
  const queue = await declareQueue(pipeline);
  const waiting = [];
  const release = () => ((provider.fault = undefined), waiting.forEach((answer) => answer()));
  provider.fault = (input) =>
    input.includes('slow') ? new Promise((answer) => waiting.push(answer)) : undefined;
  await queue.publish([change('c', 10, { id: 1, title: 'slow' })]);

  // The first delivery, and the four that are counted.
  for (let holders = 1; holders <= 5; holders++) {
    const proxy = await startProxy(inject('rabbitmqUrl'));
    onTestFinished(proxy.stop);
    startReplica(pipeline, { url: proxy.url });
    await until('one more request', () => waiting.length === holders);
    proxy.down();
  }
  const last = startReplica(pipeline);
  onTestFinished(release);
  await until('the last delivery', async () => last.held.size > 0 || (await queue.dead()) > 0);
  await sleep(SILENCE_MS * 1.2);

  release();
  await untilSettled([last], 1);
  await last.stop();
  expect([await queue.dead(), await queue.ready()]).toEqual([0, 0]);
});
