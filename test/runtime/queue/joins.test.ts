import { expect, test } from 'vitest';
import { readTotal } from '../../../src/runtime/metrics.js';
import { until } from '../../rig/system.js';
import { captureMessages } from '../../support/captures.js';
import { finish } from '../../support/generations.js';
import { expectShopDocuments, SHOP } from '../../support/joins.js';
import { buildPipeline, mistral } from '../../support/pipeline.js';
import { declareQueue, ownExchange } from '../../support/queue.js';
import { createRandom } from '../../support/random.js';
import { startReplica, untilSettled } from '../../support/replica.js';
import { exported, preparedRuntime, readChunks } from '../../support/runtime.js';

test("six tables' changes, shuffled with duplicates into three consumers, give PostgreSQL's own join", async () => {
  const provider = await mistral({ dimension: 8 });
  const pipeline = buildPipeline({
    source: { rabbitmq: { routingKeys: ['shop.public.*'], ...ownExchange() } },
    document: SHOP,
    embedding: provider.embedding,
    // However slow the machine, the load ends only with `finish`.
    runtime: { settleSeconds: 3600 },
  });
  const queue = await declareQueue(pipeline);
  const replicas = [1, 2, 3].map(() => startReplica(pipeline));
  await until('three consumers', async () => (await queue.consumers()) === 3);

  const messages = createRandom(5).scrambled(captureMessages('joins.jsonl.gz'));
  await queue.publish(messages);
  const routed = messages.filter(({ routingKey }) => routingKey.startsWith('shop.public.'));
  await untilSettled(replicas, routed.length);
  await Promise.all(replicas.map((replica) => replica.stop()));
  expect([await queue.ready(), await queue.dead()]).toEqual([0, 0]);
  for (const replica of replicas) expect(await readTotal(replica.metrics.events)).toBeGreaterThan(0);

  const runtime = await preparedRuntime(pipeline);
  await finish(runtime);
  expectShopDocuments(await exported(runtime));
  expect(await runtime.summary()).toMatchObject({
    pendingDocuments: 0,
    warnings: undefined,
    relations: { touches: 0, loading: false },
  });
  const final = (await readChunks(runtime)).texts.map((chunk) => chunk.at(-1));
  expect(provider.texts).toEqual(expect.arrayContaining(final));
  expect(provider.texts.join('').length).toBeLessThanOrEqual(final.join('').length * 1.2);
});
