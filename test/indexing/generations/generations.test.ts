import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { readTotal } from '../../../src/runtime/metrics.js';
import { parseSearchRequest } from '../../../src/search/request.js';
import { planStateChange } from '../../../src/store/generations/plan-state-change.js';
import { countPending } from '../../../src/store/documents/pending-marks.js';
import { writeReport } from '../../../src/store/coordination/replica-reports.js';
import { changeState } from '../../../src/store/generations/pipeline-state.js';
import { API_KEY, mistralError } from '../../rig/embedding-server.js';
import { until } from '../../rig/system.js';
import {
  editable,
  expectFresh,
  finish,
  finishBuild,
  finishUntil,
  generationTables,
  buildItem,
  itemsTo,
  startUpkeep,
  untilState,
} from '../../support/generations.js';
import { change } from '../../support/messages.js';
import { createRandom } from '../../support/random.js';
import { readChunks, readIndexCounts, toIds, preparedRuntime, search, take } from '../../support/runtime.js';

const NEW_MODEL = { embedding: { model: 'new-24' } };
const MANUAL = { generations: { promotion: 'Manual' } };
const never = new AbortController().signal;
const textsFor = (provider, model) =>
  provider.requests
    .flatMap((request) => (request.model === model ? request.input : []))
    .filter((text) => text !== 'probe');
const serving = async (runtime) => (await runtime.state()).serving.number;

/** Marks every document, and builds the first batch alone. */
async function halfBuild(runtime, batchSize: number) {
  const state = await runtime.state();
  await runtime.lifecycle.advance(state, never);
  await runtime.indexer.catchUp(
    (await readChunks(runtime, 1)).texts.slice(0, batchSize).map(([id]) => id),
    state.next.number,
    { retry: false },
  );
}

test("replicas share a new model's build under writes, and every search is answered whole", async () => {
  const { provider, first, edit } = await editable(300, { runtime: { batch: { size: 8, inFlight: 1 } } });
  const replicas = [await edit(NEW_MODEL), await edit(NEW_MODEL, { operated: true })];
  provider.fault = (_input, _normal, model) => (model === 'new-24' ? sleep(100) : undefined);
  replicas.forEach(startUpkeep);

  const [rows, random] = [new Map(itemsTo(300).map((row) => [row.id, row])), createRandom(1)];
  const deadline = Date.now() + 100_000;
  let lsn = 20;
  for (; (await serving(first)) === 1 && Date.now() < deadline; lsn++) {
    const row = { ...buildItem(20 + random.below(300)), title: `changed ${lsn}` };
    const deleted = random.chance(0.2);
    if (deleted) rows.delete(row.id);
    else rows.set(row.id, row);
    // The first replica's spec is from before the edit.
    await take(random.pick([first, ...replicas]), [change(deleted ? 'd' : 'u', lsn, row)]);
    const request = parseSearchRequest({
      query: `boots ${lsn}`,
      mode: random.pick(['hybrid', 'vector']),
      limit: 5,
    });
    expect(await first.searcher.search(request)).toEqual({ hits: Array(5).fill(expect.anything()) });
  }

  expect(await first.summary()).toMatchObject({ dimension: 24, model: 'new-24' });
  const built = textsFor(provider, 'new-24').filter((text) => text.startsWith('item'));
  expect(new Set(built).size).toBe(built.length);
  for (const { metrics } of replicas) expect(await readTotal(metrics.embeddedTexts)).toBeGreaterThan(30);
  await until(
    'no marks',
    async () => (await countPending(first.store, 1)) + (await countPending(first.store, 2)) === 0,
  );
  await expectFresh(replicas[0], [...rows.values()]);
  await expectFresh(first, [...rows.values()], 1);
});

describe('what an edit embeds', () => {
  test.each([
    [{ store: { vectorIndex: { distance: 'euclidean', m: 8 } } }],
    [{ store: { fullText: { language: 'german' } } }],
    [{ chunking: { maxTokens: 300 } }],
  ])('nothing for %j, even while the provider is down', async (changes) => {
    const { provider, edit } = await editable(70);
    provider.fault = (input) => (input[0] === 'probe' ? undefined : mistralError(500, 'down'));
    const runtime = await edit(changes);
    await finishBuild(runtime);
    expect([await serving(runtime), textsFor(provider, 'old-8')]).toEqual([2, []]);
    provider.fault = undefined;
    await expectFresh(runtime, itemsTo(70));
  });

  test('only the chunks that a new template changes', async () => {
    const { provider, edit } = await editable(10, { chunking: { maxTokens: 20, overlapTokens: 0 } });
    const runtime = await edit({
      document: { template: '{{title}}\n\n{{body}}\n\nIt costs {{price}} euros, postage and all.' },
    });
    await finishBuild(runtime);
    expect(provider.texts.sort()).toEqual(
      itemsTo(10).map(({ id }) => `It costs ${id} euros, postage and all.`),
    );
    await expectFresh(runtime, itemsTo(10));
  });

  test('every chunk for another dimension, and none for the provider none', async () => {
    const { provider, edit } = await editable(10);
    const smaller = await edit({ embedding: { dimensions: 4 } });
    await finishBuild(smaller);
    expect([provider.texts.length, (await smaller.summary()).dimension]).toEqual([10, 4]);
    const none = await edit({ embedding: { provider: 'none' } });
    await finishBuild(none);
    expect([provider.texts.length, await serving(none)]).toEqual([10, 3]);
    await expectFresh(none, itemsTo(10));
  });
});

describe('in mid-build', () => {
  test('a successor takes it up, pays for nothing twice, and reports how far it is', async () => {
    const { provider, edit } = await editable(40);
    const dead = await edit(NEW_MODEL);
    await halfBuild(dead, 10);
    const successor = await edit(NEW_MODEL);
    expect((await successor.summary()).build).toEqual({
      generation: 2,
      state: 'Building',
      percent: 25,
      remainingDocuments: 30,
      changes: ['spec.embedding.model'],
    });
    expect(
      await successor.searcher.search(parseSearchRequest({ query: 'boots', generation: 'next' })),
    ).toMatchObject({
      warnings: ['generation 2 is still being built'],
    });
    await expect(successor.lifecycle.promote(undefined)).rejects.toThrow('it is still building');
    await finishBuild(successor);
    expect(textsFor(provider, 'new-24').filter((text) => text !== 'boots')).toHaveLength(40);
    await expectFresh(successor, itemsTo(40));
  });

  test("a second edit starts another, with the first one's vectors", async () => {
    const { provider, edit } = await editable(40);
    await halfBuild(await edit(NEW_MODEL), 10);
    const runtime = await edit({ ...NEW_MODEL, store: { vectorIndex: { m: 20 } } });
    await finishBuild(runtime);
    expect([await serving(runtime), textsFor(provider, 'new-24').length]).toEqual([3, 40]);
    expect(await generationTables(runtime)).toEqual([1, 3]);
    await expectFresh(runtime, itemsTo(40));
  });

  test('a revert removes it, and its number is not used again', async () => {
    const { first, edit } = await editable(20);
    const builder = await edit(NEW_MODEL);
    await halfBuild(builder, 10);
    const reverted = await edit();
    await finish(reverted);
    // This replica's writer still has generation 2.
    await take(builder, [change('c', 20, buildItem(20))]);
    expect([await generationTables(first), (await first.summary()).build]).toEqual([[1], undefined]);
    await expectFresh(reverted, itemsTo(21));
    expect((await (await edit(NEW_MODEL)).state()).next.number).toBe(3);
  });

  test('a batch that began before the edit is not missed', async () => {
    const { provider, first, edit } = await editable(1);
    let builder;
    provider.fault = async () => {
      provider.fault = undefined;
      await finishBuild((builder = await edit(NEW_MODEL)));
    };
    await take(first, [change('c', 20, buildItem(1))]);
    await expectFresh(builder, itemsTo(2));
  });

  test('a replica that has not heard of the edit orphans no chunk of it', async () => {
    const { first, edit, pipelineWith } = await editable(1);
    // As between the declaration and its fence.
    const { changes, generations } = planStateChange(await first.state(), pipelineWith(NEW_MODEL).spec);
    await changeState(first.store, await first.state(), changes, generations);
    const builder = await edit(NEW_MODEL, { operated: true });
    await take(builder, [change('u', 20, { ...buildItem(0), title: 'in between' })]);
    await take(first, [change('u', 30, buildItem(0))]);
    await finishBuild(builder);
    await expectFresh(builder, itemsTo(1));
  });

  test('a slow model is promoted, though no change gets its vector within the first grace', async () => {
    const { provider, edit } = await editable(2);
    const runtime = await edit(NEW_MODEL);
    provider.fault = (input, _normal, model) =>
      model === 'new-24' && input[0].startsWith('changed') ? sleep(4000) : undefined;
    await halfBuild(runtime, 1);
    const deadline = Date.now() + 100_000;
    const writers = [0, 1, 2, 3].map(async (n) => {
      await sleep(500 * n);
      for (let lsn = 20; Date.now() < deadline && (await serving(runtime)) === 1; lsn++) {
        await take(runtime, [change('u', lsn, { ...buildItem(10 + n), title: `changed ${lsn}` })]);
        await sleep(200);
      }
      return serving(runtime);
    });
    await until('marks from the writes', async () => (await countPending(runtime.store, 2)) > 2);
    startUpkeep(runtime);
    expect(await Promise.all(writers)).toEqual([2, 2, 2, 2]);
  });

  test("an operator's pod with the old spec undoes no edit", async () => {
    const { edit } = await editable(1);
    await edit(NEW_MODEL);
    expect((await (await edit({}, { operated: true })).state()).next.number).toBe(2);
  });

  test('a new model that hangs holds up no change, even to a document that the build has in hand', async () => {
    const { provider, first, edit } = await editable(5, { embedding: { timeoutSeconds: 600 } });
    const runtime = await edit(NEW_MODEL);
    provider.fault = (input, _normal, model) =>
      model === 'new-24' && input[0] !== 'probe' ? 'hang' : undefined;
    startUpkeep(runtime);
    await until('the build to hang', () => textsFor(provider, 'new-24').length > 0);
    await take(runtime, [change('u', 20, { ...buildItem(1), title: 'zebra' }), change('d', 21, { id: 2 })]);
    expect(toIds(await search(first, 'zebra', { mode: 'keyword' }))).toEqual(['1']);
    expect(await readIndexCounts(first)).toMatchObject({ documents: 4, pending: 0 });
  });

  test('it waits while live changes are behind', async () => {
    const { edit } = await editable(40, { runtime: { batch: { size: 4 } } });
    const runtime = await edit(NEW_MODEL);
    await runtime.lifecycle.advance(await runtime.state(), never);
    // Each look at the messages in hand finds a backlog, until the test lets go.
    const hand = { looks: 0, size: 4 };
    Object.defineProperty(runtime.held, 'size', { get: () => (hand.looks++, hand.size) });
    const options = { batchSize: 4, leaseSeconds: 0, signal: never, refused() {} };
    const pass = runtime.pending.pass((await runtime.state()).next, options);
    await until('it to look again and again', () => hand.looks > 10);
    expect(await countPending(runtime.store, 2)).toBeGreaterThanOrEqual(32);
    hand.size = 0;
    expect(await pass).toBe(40);
  });
});

describe('a new model that fails', () => {
  test('leaves the old one serving, healthy and current', async () => {
    const { edit } = await editable(5);
    const runtime = await edit({ embedding: { model: 'unknown-model' } });
    await finish(runtime);
    await take(runtime, [change('c', 20, buildItem(5))]);
    expect(await runtime.models.report(await runtime.state())).toEqual({
      generation: 2,
      up: false,
      reason: expect.stringContaining('Invalid model'),
    });
    expect(runtime.health.states.embedding).toEqual({ up: true });
    expect([await serving(runtime), (await search(runtime, 'boots', { mode: 'vector' })).length]).toEqual([
      1, 6,
    ]);
  });

  test('on some texts is promoted only by hand, makes no dead letter, and leaves no trace', async () => {
    const { provider, edit } = await editable(5);
    provider.fault = (input, _normal, model) =>
      model === 'new-24' && input.some((text) => /item [16]/.test(text))
        ? mistralError(400, 'Refused')
        : undefined;
    const runtime = await edit(NEW_MODEL);
    await finishUntil(runtime, ({ record }) => record.next.stage === 'merged');
    expect(await take(runtime, [change('c', 20, buildItem(6))])).toMatchObject([{ result: 'applied' }]);
    await finish(runtime);
    expect(await runtime.summary()).toMatchObject({
      model: 'old-8',
      build: { state: 'Complete', refusedDocuments: 2 },
    });

    await runtime.lifecycle.promote(2);
    expect(await runtime.summary()).toMatchObject({ model: 'new-24', incompleteDocuments: 2 });
    const back = await edit({ generations: { keepPreviousSeconds: 0 } });
    await finishBuild(back);
    expect(await back.summary()).toMatchObject({ model: 'old-8', incompleteDocuments: 0 });
  });
});

describe('promotion', () => {
  test('by hand: both answer, each by its own model, and a revert is at once and free', async () => {
    const { provider, edit } = await editable(5, MANUAL);
    const runtime = await edit({ embedding: { model: 'new-8' } });
    await finishUntil(runtime, ({ record }) => record.next.stage === 'merged');
    await finish(runtime);
    const modelAsked = async (query, generation?) => {
      expect(await search(runtime, query, { mode: 'vector', generation })).toHaveLength(5);
      return provider.requests.filter(({ input }) => input[0] === query).map(({ model }) => model);
    };
    expect([await modelAsked('one'), await modelAsked('two', 'next')]).toEqual([['old-8'], ['new-8']]);
    await expect(search(runtime, 'x', { generation: 7 })).rejects.toThrow(
      'there is only 1 (serving), 2 (next)',
    );
    await expect(runtime.lifecycle.promote(3)).rejects.toThrow('the next generation is 2, not 3');

    await runtime.lifecycle.promote(2);
    expect([await modelAsked('one'), await modelAsked('three', 1)]).toEqual([['old-8', 'new-8'], ['old-8']]);
    await take(runtime, [change('c', 20, buildItem(5)), change('d', 21, { id: 0 })]);
    provider.texts.length = 0;
    const reverted = await edit();
    await reverted.lifecycle.advance(await reverted.state(), never);
    expect([await serving(reverted), provider.texts]).toEqual([1, []]);
    await expectFresh(reverted, itemsTo(6).slice(1));
  });

  test('the previous generation goes when its time is up, even from under a search', async () => {
    const { provider, first, edit } = await editable(5, {
      generations: { promotion: 'Manual', keepPreviousSeconds: 0 },
    });
    const runtime = await edit(NEW_MODEL);
    await finishUntil(runtime, ({ record }) => record.next.stage === 'merged');
    provider.fault = async ([text]) => {
      if (text !== 'boots') return;
      provider.fault = undefined;
      await runtime.lifecycle.promote(undefined);
      await finish(runtime);
    };
    expect(await search(first, 'boots', { mode: 'vector' })).toHaveLength(5);
    expect(await generationTables(first)).toEqual([2]);
  });

  test('a replica without the new key delays it, and is never lent another', async () => {
    const secret = (name) => ({ apiKeySecretRef: { name, key: 'apiKey' } });
    const { provider, edit, pipelineWith } = await editable(3, { embedding: secret('old') });
    const env = { RAG_KEY_old_apiKey: API_KEY };
    const old = await preparedRuntime(pipelineWith(), { apiKey: '', env, operated: true });
    const runtime = await edit({ embedding: { model: 'new-24', ...secret('new') } });
    await old.models.check((await old.state()).next);
    const next = await old.models.report(await old.state());
    expect([next.reason, provider.texts]).toEqual([expect.stringContaining('the API key is missing'), []]);

    await writeReport(old.store, 'old', { revision: '', states: {}, held: 0, next });
    await finishUntil(
      runtime,
      ({ record }) => record.next?.stage !== 'building' && record.next?.stage !== 'merging',
    );
    await finish(runtime);
    // An embedded store has one process, and so no reports to heed.
    expect(await serving(runtime)).toBe(old.store.db.embedded ? 2 : 1);
    await writeReport(old.store, 'old', {
      revision: '',
      states: {},
      held: 0,
      next: { generation: 2, up: true },
    });
    startUpkeep(runtime);
    await untilState(runtime, (state) => state.serving.number === 2);
  });
});
