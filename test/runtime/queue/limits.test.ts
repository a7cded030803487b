import { expect, test } from 'vitest';
import { readUsage, writeUsage } from '../../../src/store/coordination/embedding-usage.js';
import { until } from '../../rig/system.js';
import { editable, finish, buildItem, startUpkeep } from '../../support/generations.js';
import { change } from '../../support/messages.js';
import { mistral, buildPipeline } from '../../support/pipeline.js';
import { ownExchange, declareQueue } from '../../support/queue.js';
import { startReplica, untilSettled } from '../../support/replica.js';
import { readIndexCounts, preparedRuntime, search, take } from '../../support/runtime.js';

const readPipelineUsage = async ({ store }) => (await readUsage(store)).usage;

async function changeUsage({ store }, changes) {
  const reading = await readUsage(store);
  await writeUsage(store, { ...reading, usage: { ...reading.usage, ...changes(reading) } });
}

test('three replicas overshoot a budget by at most a batch each; then deletes and search go on, and nothing is lost', async () => {
  const provider = await mistral();
  // The provider counts more than twice the tokens that the product estimates, and answers slowly enough for all to overlap.
  const billed = (text) => Math.ceil(text.length * 0.7);
  provider.fault = async (input, normal) => {
    await new Promise((resolve) => setTimeout(resolve, 100));
    normal.body.usage.total_tokens = input.reduce((sum, text) => sum + billed(text), 0);
  };
  const [budget, size] = [8000, 8];
  const pipeline = buildPipeline({
    source: { rabbitmq: ownExchange() },
    document: { template: '{{body}}' },
    embedding: { ...provider.embedding, limits: { tokensPerDay: budget } },
    runtime: { batch: { size } },
  });
  const queue = await declareQueue(pipeline);
  const replicas = [1, 2, 3].map(() => startReplica(pipeline));
  await until('three consumers', async () => (await queue.consumers()) === 3);
  await queue.publish(Array.from({ length: 400 }, (_, id) => change('c', 10, buildItem(id))));
  await untilSettled(replicas, 400);
  await Promise.all(replicas.map((replica) => replica.stop()));

  const spent = provider.tokens;
  expect(spent).toBeGreaterThanOrEqual(budget);
  expect(spent - budget).toBeLessThanOrEqual(3 * size * billed(buildItem(399).body));
  const restarted = startReplica(pipeline);
  const before = await readIndexCounts(restarted);
  expect([
    (await readPipelineUsage(restarted)).spent,
    before.chunks + before.pending,
    await queue.ready(),
  ]).toEqual([spent, 400, 0]);

  const embedded = provider.texts.length;
  await queue.publish([change('d', 20, { id: 0 }), change('c', 20, buildItem(400))]);
  await untilSettled([restarted], 2);
  expect([(await readIndexCounts(restarted)).documents, provider.texts.length]).toEqual([400, embedded]);
  expect(await search(restarted, 'boots', { mode: 'vector' })).toHaveLength(10);
  await until(
    'the question to be counted',
    async () => (await readPipelineUsage(restarted)).spent === provider.tokens,
  );

  for (let day = 0; (await readIndexCounts(restarted)).pending > 0 && day < 5; day++) {
    await until('the day to change', () =>
      changeUsage(restarted, ({ usage }) => ({ day: usage.day - 1 })).then(() => true),
    );
    await until(
      'its work',
      async () =>
        (await readPipelineUsage(restarted)).spent >= budget ||
        (await readIndexCounts(restarted)).pending === 0,
    );
  }
  await until('the last commits', async () => (await readIndexCounts(restarted)).pending === 0);
  expect([(await readIndexCounts(restarted)).chunks, await queue.dead()]).toEqual([400, 0]);
});

test.each([
  // At most 5 requests, or 1,000 tokens, a second. A slow machine can only make them fewer.
  [{ requestsPerMinute: 300 }, (requests) => (requests.length - 1) / 5],
  [
    { tokensPerMinute: 60_000 },
    (requests) =>
      requests
        .slice(0, -3)
        .flatMap(({ input }) => input)
        .join('').length /
      4 /
      1000,
  ],
])('three replicas together keep to %j', async (limits, leastSeconds) => {
  const provider = await mistral();
  const pipeline = buildPipeline({ embedding: { ...provider.embedding, batchSize: 10, limits } });
  const replicas = await Promise.all([1, 2, 3].map(() => preparedRuntime(pipeline)));
  const startedAt = Date.now();
  await Promise.all(
    replicas.map((replica, n) =>
      take(
        replica,
        Array.from({ length: 60 }, (_, id) => change('c', 10, buildItem(60 * n + id))),
      ),
    ),
  );
  await finish(replicas[0]);
  expect(leastSeconds(provider.requests)).toBeGreaterThan(3);
  expect((provider.requests.at(-1).at - startedAt) / 1000).toBeGreaterThanOrEqual(
    leastSeconds(provider.requests),
  );
  expect(await readIndexCounts(replicas[0])).toMatchObject({ chunks: 180, pending: 0 });
});

test('a message is not held for a turn that is far off', async () => {
  const { provider, first } = await editable(1, { embedding: { limits: { requestsPerMinute: 6000 } } });
  await changeUsage(first, ({ now }) => ({ requestsFreeAt: now + 3_600_000 }));
  expect(await take(first, [change('c', 20, buildItem(1))])).toMatchObject([{ result: 'applied' }]);
  expect([(await readIndexCounts(first)).pending, provider.requests, first.health.states.embedding]).toEqual([
    1,
    [],
    { up: true },
  ]);
});

test('a request whose replica died counts as spent', async () => {
  const { first } = await editable(0, { embedding: { limits: { tokensPerDay: 1000 } } });
  await changeUsage(first, ({ now }) => ({
    holds: [{ id: 'dead', most: 4000, estimate: 1000, until: now }],
  }));
  await take(first, [change('c', 20, buildItem(1))]);
  expect([(await readPipelineUsage(first)).holds, (await readIndexCounts(first)).pending]).toEqual([[], 1]);
});

test('a build leaves a tenth of the budget to live changes', async () => {
  const { edit, first } = await editable(5, { embedding: { limits: { tokensPerDay: 10_000 } } });
  await changeUsage(first, () => ({ spent: 9000 }));
  const runtime = await edit({ embedding: { model: 'new-24' } });
  await finish(runtime);
  await take(runtime, [change('c', 20, buildItem(5))]);
  expect(await runtime.summary()).toMatchObject({
    chunks: 6,
    pendingDocuments: 0,
    build: { remainingDocuments: 6 },
  });
});

test('live changes that take every turn do not starve a build', async () => {
  const { edit, first, provider } = await editable(3, { embedding: { limits: { requestsPerMinute: 120 } } });
  const runtime = await edit({ embedding: { model: 'new-24' } });
  const built = () => provider.requests.some(({ model, input }) => model === 'new-24' && input.length >= 3);
  startUpkeep(runtime);
  await until('the build', async () => {
    await changeUsage(first, ({ usage, now }) => ({
      requestsFreeAt: Math.max(usage.requestsFreeAt, now + 3000),
    }));
    return built();
  });
  expect(first.health.states.embedding).toEqual({ up: true });
});
