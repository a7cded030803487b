import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { digest } from '../../../src/common/digest.js';
import { readAttempts, writeAttempts } from '../../support/attempts.js';
import { StoreError } from '../../../src/store/client/errors.js';
import { startProxy } from '../../rig/proxy.js';
import { until } from '../../rig/system.js';
import { change, plain } from '../../support/messages.js';
import { mistral, buildPipeline } from '../../support/pipeline.js';
import { ownExchange, declareQueue } from '../../support/queue.js';
import { startReplica, untilSettled } from '../../support/replica.js';
import { readIndexCounts, exported, toIds, preparedRuntime, search } from '../../support/runtime.js';

const rows = (count, from = 0) =>
  Array.from({ length: count }, (_, n) => change('c', 10, { id: from + n, title: `row ${from + n}` }));
const titles = async (replica) => (await exported(replica)).map(({ columns }) => columns.title);
const untilDocuments = (replica, count) =>
  until(`${count} documents`, async () => (await readIndexCounts(replica)).documents === count);

async function setUp({ source = {}, ...spec } = {}) {
  const provider = await mistral();
  const pipeline = buildPipeline({
    source: { ...source, rabbitmq: { ...ownExchange(), ...source.rabbitmq } },
    embedding: provider.embedding,
    ...spec,
  });
  return { provider, pipeline, queue: await declareQueue(pipeline) };
}

async function brokerProxy() {
  const proxy = await startProxy(inject('rabbitmqUrl'));
  onTestFinished(proxy.stop);
  return proxy;
}

/** Holds the requests whose texts match, until `release`. */
function hold(provider, pattern = /row/) {
  const gate = { held: 0, release: undefined };
  const opened = new Promise((resolve) => (gate.release = () => resolve(undefined)));
  provider.fault = (input) => (input.some((text) => pattern.test(text)) ? (gate.held++, opened) : undefined);
  onTestFinished(gate.release);
  return gate;
}

describe('bad messages', () => {
  test('one goes to the DLQ alone, whole, with its reason, and its content is not logged', async () => {
    const { pipeline, queue } = await setUp({ document: { types: { price: 'decimal' } } });
    const poison = {
      routingKey: 'shop.public.items',
      headers: { trace: 'abc' },
      body: Buffer.from([0xff, 0x00, 0xfe]),
      expiration: '60000',
    };
    const tombstone = { routingKey: 'shop.public.items', body: null };
    await queue.publish([
      ...rows(2),
      poison,
      tombstone,
      change('c', 10, { id: 9, price: 'private' }),
      ...rows(2, 2),
    ]);
    const replica = startReplica(pipeline);

    const [first, second] = [await queue.takeDead(), await queue.takeDead()];
    expect(first).toMatchObject({
      routingKey: poison.routingKey,
      body: poison.body,
      headers: { trace: 'abc', 'x-rag-reason': 'invalid-encoding' },
    });
    expect(first.properties.expiration).toBeUndefined();
    expect(second.headers['x-rag-message']).toMatch(/the column "price" is not a number.*private/);
    await replica.stop();
    expect([toIds(await exported(replica)), await queue.ready(), await queue.dead()]).toEqual([
      ['0', '1', '2', '3'],
      0,
      0,
    ]);
    expect(replica.log.lines.join()).toMatch(/^(?!.*private).*the column "price"/);
    expect(await replica.metrics.registry.metrics()).toContain('rag_events_total{outcome="tombstone"} 1');
  });

  test('none is lost when the DLQ has been deleted', async () => {
    const { pipeline, queue } = await setUp();
    const replica = startReplica(pipeline);
    await until('a consumer', queue.consumers);
    await queue.channel.deleteQueue(queue.deadLetterQueue);
    await queue.publish([{ routingKey: 'k', body: 'not json' }]);
    await until('the consumer to be back', () => replica.log.lines.join().includes('broker works again'));
    expect((await queue.takeDead()).body.toString()).toBe('not json');
  });

  test('one that killed the runtime four times is dead-lettered, and its neighbours are cleared', async () => {
    const { pipeline, queue } = await setUp();
    const messages = rows(3);
    await queue.publish(messages);
    const taken = [];
    while (taken.length < 3) taken.push(await until('a message', () => queue.channel.get(queue.queue)));
    for (const message of taken) queue.channel.nack(message);

    const { store } = await preparedRuntime(pipeline);
    const digests = messages.map(({ routingKey, body }) => digest(routingKey, '\n', body));
    await writeAttempts(store, digests, 1);
    await writeAttempts(store, [digests[1]], 4);
    const replica = startReplica(pipeline);
    expect(await queue.takeDead()).toMatchObject({
      body: Buffer.from(messages[1].body),
      headers: { 'x-rag-reason': 'crashes-runtime' },
    });
    await untilSettled([replica], 3);
    await replica.stop();
    expect([toIds(await exported(replica)), (await readAttempts(store, digests)).size]).toEqual([
      ['0', '2'],
      0,
    ]);
  });
});

describe('flow', () => {
  test('prefetch bounds what is held, several batches are in flight, and nothing is acknowledged early', async () => {
    const { provider, pipeline, queue } = await setUp({
      runtime: { batch: { size: 5, inFlight: 3, waitMs: 1000 } },
    });
    const gate = hold(provider);
    const proxy = await brokerProxy();
    await queue.publish(rows(50));
    const replica = startReplica(pipeline, { url: proxy.url });
    await until('three batches at the provider', async () => gate.held === 3 && (await queue.ready()) === 30);

    proxy.down();
    await until('every message back in the queue', async () => (await queue.ready()) === 50);
    gate.release();
    proxy.up();
    await untilDocuments(replica, 50);
    expect([provider.texts.length, await queue.dead()]).toEqual([50, 0]);
  });

  test('a stop finishes the work in hand', async () => {
    const { provider, pipeline, queue } = await setUp({ runtime: { batch: { size: 5, inFlight: 1 } } });
    const gate = hold(provider);
    await queue.publish(rows(30));
    const replica = startReplica(pipeline);
    await until('a full hand', async () => gate.held > 0 && (await queue.ready()) === 20);
    const stopped = replica.stop();
    gate.release();
    await stopped;
    const { documents, chunks, pending } = await readIndexCounts(replica);
    expect(documents).toBeGreaterThanOrEqual(10);
    expect([chunks, pending, await queue.ready()]).toEqual([documents, 0, 30 - documents]);
  });

  test('a suspended pipeline is ready, and takes nothing', async () => {
    const { pipeline, queue } = await setUp({ suspend: true });
    await queue.publish(rows(1));
    const replica = startReplica(pipeline);
    await until('readiness', () => replica.health.states.store?.up);
    await sleep(500);
    expect([await search(replica, 'row'), await queue.ready(), await queue.consumers()]).toEqual([[], 1, 0]);
  });
});

describe('outages', () => {
  test('a deleted queue is declared and bound again', async () => {
    const { pipeline, queue } = await setUp();
    const replica = startReplica(pipeline);
    await until('a consumer', queue.consumers);
    await queue.channel.deleteQueue(queue.queue);
    await until('the consumer to be back', () => replica.log.lines.join().includes('broker works again'));
    await queue.publish(rows(1));
    await untilDocuments(replica, 1);
    expect(await titles(replica)).toEqual(['row 0']);
  });

  test('a broker that goes silent is noticed and left', async () => {
    const { pipeline, queue } = await setUp();
    const proxy = await brokerProxy();
    const replica = startReplica(pipeline, { url: `${proxy.url}?heartbeat=1` });
    await until('a consumer', queue.consumers);
    proxy.stall();
    await until('the outage', () => /heartbeat/i.test(replica.health.states.broker.reason));
    proxy.up();
    await queue.publish(rows(1));
    await untilDocuments(replica, 1);
    expect(await titles(replica)).toEqual(['row 0']);
  });

  test.each([
    ['a wrong password', (url) => url.replace('broker-password', 'hunter2'), {}, 'user name or password'],
    ['a wrong virtual host', (url) => `${url}/nowhere`, {}, 'no such virtual host'],
    ['a malformed URL', () => 'amqp://user:hunter2#@host', {}, 'must look like amqp://'],
    ['a queue with other settings', (url) => url, { singleActiveConsumer: true }, 'x-single-active-consumer'],
  ])('%s is reported without a secret, and the replica stays ready', async (_, spoil, settings, reason) => {
    const { pipeline } = await setUp();
    Object.assign(pipeline.spec.source.rabbitmq, settings);
    const replica = startReplica(pipeline, { url: spoil(inject('rabbitmqUrl')) });
    await until('the report', () => replica.health.states.broker);
    expect(replica.health.states).toMatchObject({
      broker: { reason: expect.stringContaining(reason) },
      store: { up: true },
    });
    expect(replica.log.lines.join()).not.toMatch(/hunter2|broker-password/);
  });

  test('while the store is down, messages wait and none is dead', async () => {
    const { pipeline, queue } = await setUp();
    const { db } = (await preparedRuntime(pipeline)).store;
    let down = false;
    const through =
      (method) =>
      (...call) =>
        down ? Promise.reject(new StoreError('store is away')) : db[method](...call);
    const replica = startReplica(pipeline, {
      db: { query: through('query'), queryWithRetry: through('queryWithRetry'), version: through('version') },
    });
    await until('a consumer', queue.consumers);
    down = true;
    await queue.publish(rows(5));
    await until(
      'the report',
      async () => replica.health.states.store.reason === 'store is away' && (await queue.ready()) === 0,
    );
    down = false;
    await untilDocuments(replica, 5);
    await until('readiness', () => replica.health.states.store.up);
    expect(await queue.dead()).toBe(0);
  });

  test('with a wrong API key the queue drains into pending documents, which a right key then embeds', async () => {
    const { pipeline, queue } = await setUp();
    await queue.publish(rows(5));
    const wrong = startReplica(pipeline, { apiKey: 'hunter2' });
    await untilSettled([wrong], 5);
    await wrong.stop();
    expect([(await readIndexCounts(wrong)).pending, await queue.ready(), await queue.dead()]).toEqual([
      5, 0, 0,
    ]);
    expect(wrong.log.lines.join()).toMatch(/^(?!.*hunter2).*the API key is wrong/);

    const right = startReplica(pipeline);
    await until('no pending documents', async () => (await readIndexCounts(right)).pending === 0);
    expect(await search(right, 'row', { mode: 'vector' })).toHaveLength(5);
  });
});

describe('order by arrival', () => {
  const json = { source: { format: 'json' }, runtime: { batch: { size: 1, inFlight: 4 } } };

  test('a redelivery does not overtake a newer message, when another replica takes over', async () => {
    const { provider, pipeline, queue } = await setUp(json);
    const proxy = await brokerProxy();
    const first = startReplica(pipeline, { url: proxy.url });
    await until('a consumer', queue.consumers);
    const second = startReplica(pipeline);

    // The first replica is stuck on the oldest version when it is cut off, and commits it last of all.
    const gate = hold(provider, /version 0/);
    const [oldest, ...newer] = Array.from({ length: 12 }, (_, n) =>
      plain({ id: n % 2, title: `version ${n}` }),
    );
    await queue.publish([oldest]);
    await until('the oldest to be held', () => gate.held);
    await queue.publish(newer);
    await untilSettled([first], 2);
    provider.fault = undefined;
    proxy.down();
    await untilSettled([second], 12);
    gate.release();
    await first.stop();
    expect(await titles(second)).toEqual(['version 10', 'version 11']);
  });

  test('a stop in mid-stream hands over in order', async () => {
    const { pipeline, queue } = await setUp(json);
    const first = startReplica(pipeline);
    await until('a consumer', queue.consumers);
    const second = startReplica(pipeline);
    await queue.publish(
      Array.from({ length: 100 }, (_, n) => plain({ id: Math.floor(n / 10), title: `version ${n % 10}` })),
    );
    await untilSettled([first], 1);
    await first.stop();
    await untilSettled([first, second], 100);
    expect(await titles(second)).toEqual(Array(10).fill('version 9'));
  });

  test('a replayed dead letter keeps its place, and does not undo a newer change', async () => {
    const { pipeline, queue } = await setUp({ ...json, document: { types: { price: 'integer' } } });
    const strict = startReplica(pipeline);
    await queue.publish([
      plain({ id: 1, title: 'old', price: 1.5 }),
      plain({ id: 1, title: 'new' }),
      plain({ id: 2, title: 'only', price: 2.5 }),
    ]);
    const dead = [await queue.takeDead(), await queue.takeDead()];
    await strict.stop();

    pipeline.spec.document.types.price = 'decimal';
    const mended = startReplica(pipeline);
    await queue.publish(dead);
    await untilSettled([mended], 2);
    expect(await titles(mended)).toEqual(['new', 'only']);
  });
});
