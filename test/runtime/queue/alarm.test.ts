import { afterAll, beforeAll, expect, test } from 'vitest';
import { Publisher } from '../../../src/broker/publisher.js';
import { visitDeadLetters } from '../../../src/runtime/queue/dead-letters.js';
import { toOutgoing } from '../../../src/runtime/queue/queue-client.js';
import { findRejection } from '../../../src/store/coordination/rejected-messages.js';
import { startRabbitMQ } from '../../rig/rabbitmq.js';
import { until } from '../../rig/system.js';
import { plain } from '../../support/messages.js';
import { buildPipeline } from '../../support/pipeline.js';
import { ownExchange, declareQueue } from '../../support/queue.js';
import { startReplica, untilSettled } from '../../support/replica.js';
import { readIndexCounts, exported } from '../../support/runtime.js';

// An alarm holds for a whole broker, so this file has its own.
let broker;
beforeAll(async () => void (broker = await startRabbitMQ()));
afterAll(() => broker.stop());

test('a memory alarm stops no acknowledgement, and its dead letters end with their reasons and places', async () => {
  const pipeline = buildPipeline({
    source: { format: 'json', rabbitmq: { ...ownExchange(), prefetch: 8 } },
    document: { types: { price: 'decimal' }, exclude: ['email'] },
    runtime: { batch: { size: 4 } },
  });
  const queue = await declareQueue(pipeline, broker.url);
  // The first asks for an answer, and there are more bad ones than the consumer may hold.
  const publisher = new Publisher({ url: broker.url }, queue.queue, 'test');
  await publisher.publish([toOutgoing(plain({ id: 'asks', title: 'an answer' }))], AbortSignal.abort());
  const ids = Array.from({ length: 20 }, (_, id) => id);
  await queue.publish(
    ids.flatMap((id) => [plain({ id, price: 'private' }), plain({ id, title: 'newer', price: 1 })]),
  );
  await publisher.publish([toOutgoing({ routingKey: 'direct', headers: {}, body: 'not json' })]);
  await publisher.close();

  await broker.control('set_vm_memory_high_watermark', '0.00001');
  const replica = startReplica(pipeline, { url: broker.url });
  await untilSettled([replica], 42);
  await until('an empty hand', async () => replica.held.size === 0 && (await queue.dead()) === 21);
  expect([(await readIndexCounts(replica)).documents, await queue.ready()]).toEqual([21, 0]);
  const stored = await replica.store.db.query(`SELECT * FROM ${replica.store.tables.pipeline}`);
  expect(JSON.stringify(stored)).toMatch(/^(?!.*private).*invalid-value/);

  await broker.control('set_vm_memory_high_watermark', '0.6');
  await until(
    'the reasons',
    async () => !(await findRejection(replica.store)) && (await queue.dead()) === 21,
  );
  const letters = [];
  for await (const letter of visitDeadLetters({ url: broker.url }, pipeline, { action: 'read' }))
    letters.push(letter);
  expect(letters.map(({ reason, topic }) => `${reason} ${topic}`).sort()).toEqual([
    'invalid-json direct',
    ...ids.map(() => 'invalid-value documents'),
  ]);
  expect(letters.filter(({ headers }) => /^[1-9]/.test(headers['x-rag-arrival']))).toHaveLength(21);
  expect((await exported(replica)).filter(({ columns }) => columns.title === 'newer')).toHaveLength(20);
});

test('a dead letter that is on its way as the alarm begins is there once', async () => {
  const pipeline = buildPipeline({ source: { format: 'json', rabbitmq: ownExchange() } });
  const queue = await declareQueue(pipeline, broker.url);
  await queue.publish([
    plain({ title: 'no key' }),
    plain({ title: 'no key' }),
    plain({ id: 1, title: 'sound' }),
  ]);

  await broker.control('set_vm_memory_high_watermark', '0.00001');
  const replica = startReplica(pipeline, { url: broker.url });
  await until('both rejections', async () => (await queue.dead()) === 2 && replica.held.size === 0);
  await broker.control('set_vm_memory_high_watermark', '0.6');
  await until('the reasons', async () => !(await findRejection(replica.store)));
  await until('the end of the look', async () => (await queue.dead()) >= 2);
  const reasons = [await queue.takeDead(), await queue.takeDead()].map(
    ({ headers }) => headers['x-rag-reason'],
  );
  expect([reasons, await queue.dead()]).toEqual([['invalid-key', 'invalid-key'], 0]);
});

test('a user who may not bind the sentinel is warned, and consumes all the same', async () => {
  const pipeline = buildPipeline({ source: { format: 'json', rabbitmq: ownExchange() } });
  const queue = await declareQueue(pipeline, broker.url);
  await broker.control('add_user', 'narrow', 'password');
  await broker.control('set_permissions', 'narrow', '.*', '^rag', '.*');
  const url = Object.assign(new URL(broker.url), { username: 'narrow', password: 'password' }).href;

  const replica = startReplica(pipeline, { url });
  await queue.publish([plain({ id: 1, title: 'one' })]);
  await untilSettled([replica], 1);
  expect(replica.log.lines.join()).toMatch(/a deletion of the exchange would go unnoticed.*RouteUnwatched/);
});
