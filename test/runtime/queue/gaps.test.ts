import { expect, inject, onTestFinished, test } from 'vitest';
import { Broker } from '../../../src/broker/connection.js';
import { detectRouteLoss } from '../../../src/broker/detect-route-loss.js';
import { buildTopology, declareTopology } from '../../../src/broker/topology.js';
import { createRouteJournal } from '../../../src/store/coordination/broker-route.js';
import { closeGap, readGap, recordGap } from '../../../src/store/coordination/change-gaps.js';
import { advanceCheckpoint } from '../../../src/store/coordination/checkpoints.js';
import { until } from '../../rig/system.js';
import { backUp, untilCheckpointed } from '../../support/backup.js';
import { change } from '../../support/messages.js';
import { buildPipeline, recordingLog } from '../../support/pipeline.js';
import { ownExchange, declareQueue } from '../../support/queue.js';
import { startReplica, untilSettled } from '../../support/replica.js';
import { preparedRuntime } from '../../support/runtime.js';

const row = (id) => change('c', 10, { id, title: `row ${id}` });

async function setUp() {
  const pipeline = buildPipeline({ source: { rabbitmq: ownExchange() } });
  const [queue, { store }] = [await declareQueue(pipeline), await preparedRuntime(pipeline)];
  const broker = await Broker.connect({ url: inject('rabbitmqUrl') }, 'test');
  onTestFinished(() => broker.close());
  async function check(changes = {}) {
    const topology = { ...buildTopology(pipeline), ...changes };
    await declareTopology(broker, topology, recordingLog());
    return (await detectRouteLoss(broker, topology, createRouteJournal(store))).gap;
  }
  return { pipeline, queue, store, check };
}

test.each([
  ['QueueRemade', (queue) => queue.channel.deleteQueue(queue.queue)],
  ['ExchangeRemade', (queue) => queue.channel.deleteExchange(queue.exchange)],
  [
    'QueueRemade',
    async (queue) => {
      await queue.channel.unbindQueue(queue.queue, queue.exchange, '#');
      await queue.channel.unbindQueue(queue.queue, queue.spareExchange, '');
    },
  ],
])('%s is found once, though someone else has declared everything again', async (reason, damage) => {
  const { pipeline, queue, store, check } = await setUp();
  expect([await check(), await check(), await readGap(store)]).toEqual([undefined, undefined, undefined]);
  for (let round = 0; round < 2; round++) {
    await damage(queue);
    await declareQueue(pipeline);
    expect([await check(), await check()]).toEqual([reason, undefined]);
  }
  expect(await readGap(store)).toMatchObject({ reason });
});

test("a message comes once by the two routes, and still comes while the queue's own binding is gone", async () => {
  const { queue, check } = await setUp();
  await check();
  await queue.publish([row(1)]);
  await queue.channel.unbindQueue(queue.queue, queue.exchange, '#');
  await queue.publish([row(2)]);
  expect([await queue.ready(), await check()]).toEqual([2, undefined]);
});

test('another exchange or routing key is no gap, and the spare route follows it', async () => {
  const { queue, check } = await setUp();
  await check();
  expect(await check({ routingKeys: ['other'] })).toBeUndefined();
  await queue.channel.unbindQueue(queue.queue, queue.exchange, '#');
  await queue.publish([row(1)]);
  expect(await queue.ready()).toBe(0);

  const moved = ownExchange();
  expect(await check(moved)).toBeUndefined();
  await queue.channel.deleteExchange(queue.exchange);
  expect(await check(moved)).toBeUndefined();
  await queue.channel.deleteExchange(moved.exchange);
  expect(await check(moved)).toBe('ExchangeRemade');
});

test('a consumer with no operator says that its queue was deleted, even while it was stopped', async () => {
  const { pipeline, queue } = await setUp();
  const first = startReplica(pipeline);
  await until('a consumer', queue.consumers);
  await first.stop();
  await queue.publish([row(1)]);
  await queue.channel.deleteQueue(queue.queue);

  const second = startReplica(pipeline);
  await until('the report', () => second.log.lines.join().includes('ChangesMissed: the queue'));
  expect(first.log.lines.join()).not.toContain('ChangesMissed');
  expect(await second.metrics.registry.metrics()).toContain(
    'rag_changes_missed_total{reason="QueueRemade"} 1',
  );
});

test('a consumer notices that the store has lost its commits', async () => {
  const { pipeline, queue, store } = await setUp();
  const replica = startReplica(pipeline);
  await queue.publish([row(1)]);
  await untilSettled([replica], 1);
  await untilCheckpointed(replica);
  const restore = await backUp(store);
  await queue.publish([row(2)]);
  await untilSettled([replica], 2);
  await untilCheckpointed(replica);
  expect(await readGap(store)).toBeUndefined();

  await restore();
  expect(await until('the gap', () => readGap(store))).toMatchObject({ reason: 'StoreWentBack' });
  await replica.stop();
  expect(replica.log.lines.filter((line) => line.includes('ChangesMissed'))).toHaveLength(1);
});

test("a restore that loses no commit is no gap, and another observer's progress hides none", async () => {
  const { store } = await setUp();
  const { number } = await advanceCheckpoint(store, 'one', 0, 'a');
  const restore = await backUp(store);
  await restore();
  expect(await advanceCheckpoint(store, 'one', number, 'a')).toEqual({ number, wentBack: false });

  const later = await advanceCheckpoint(store, 'one', number, 'b');
  await restore();
  for (const covers of 'cdef') await advanceCheckpoint(store, 'other', 0, covers);
  expect(await advanceCheckpoint(store, 'one', later.number, 'g')).toMatchObject({ wentBack: true });
});

test('a repair does not close a gap that came after it began', async () => {
  const { store } = await setUp();
  await recordGap(store, 'QueueRemade');
  const first = await readGap(store);
  await recordGap(store, 'StoreWentBack');
  await closeGap(store, first);
  const second = await readGap(store);
  await closeGap(store, second);
  expect([second.reason, await readGap(store)]).toEqual(['StoreWentBack', undefined]);
});
