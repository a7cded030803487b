import { expect, onTestFinished, test, vi } from 'vitest';
import { CacheWarmer } from '../../src/search/cache/cache-warmer.js';
import { advanceCheckpoint } from '../../src/store/coordination/checkpoints.js';
import { revokeWriters } from '../../src/store/coordination/writer-fence.js';
import * as chunkReads from '../../src/store/documents/read-chunks.js';
import * as filtered from '../../src/store/search/find-filtered-chunks.js';
import * as vectorReads from '../../src/store/search/find-nearest-vectors.js';
import * as hitReads from '../../src/store/search/read-hit-details.js';
import { until } from '../rig/system.js';
import { plain } from '../support/messages.js';
import { createRandom } from '../support/random.js';
import { preparedRuntime, search, take, toIds } from '../support/runtime.js';
import { indexed } from '../support/search.js';

const buildRow = (id, tenant = id % 2 ? 'a' : 'b') => ({ id, text: `lamp number ${id}`, tenant });
const buildRows = (count: number, from = 0) => Array.from({ length: count }, (_, at) => buildRow(from + at));

const passing = async (runtime, mode = 'hybrid') =>
  toIds(await search(runtime, 'lamp', { mode, filter: { tenant: 'a' }, limit: 1000 }))
    .map(Number)
    .sort((a, b) => a - b);

function spyOnListing() {
  const spy = vi.spyOn(filtered, 'findFilteredChunks');
  onTestFinished(() => spy.mockRestore());
  return spy;
}

test("a cached filter follows each of another replica's commits, and is not listed again", async () => {
  const rows = new Map(buildRows(20).map((row) => [row.id, row]));
  const writer = await indexed([...rows.values()], { metadata: ['tenant'] });
  const reader = await preparedRuntime(writer.pipeline);
  await passing(reader);
  const [listing, random] = [spyOnListing(), createRandom(1)];
  for (let round = 0; round < 15; round++) {
    const row = { ...buildRow(random.below(24), random.pick(['a', 'b'])), text: `lamp of round ${round}` };
    const isDeleted = random.chance(0.3);
    if (isDeleted) rows.delete(row.id);
    else rows.set(row.id, row);
    await take(writer, [plain(isDeleted ? { id: row.id, __deleted: true } : row)]);
    const expected = [...rows.values()]
      .filter(({ tenant }) => tenant === 'a')
      .map(({ id }) => id)
      .sort((a, b) => a - b);
    const answers = await Promise.all(['keyword', 'vector', 'hybrid'].map((mode) => passing(reader, mode)));
    expect(answers).toEqual([expected, expected, expected]);
  }
  expect(listing).not.toHaveBeenCalled();
});

test.each(['keyword', 'vector', 'hybrid'])(
  'rows that are edited during a %s search are still found',
  async (mode) => {
    const writer = await indexed(buildRows(4), { metadata: ['tenant'] });
    const reader = await preparedRuntime(writer.pipeline);
    const { readDetails } = hitReads;
    const spy = vi.spyOn(hitReads, 'readDetails').mockImplementationOnce(async function* (...args) {
      await take(
        writer,
        buildRows(4).map((row) => plain({ ...row, text: `${row.text} renamed` })),
      );
      yield* readDetails(...args);
    });
    onTestFinished(() => spy.mockRestore());
    const hits = await search(reader, 'lamp', { mode, filter: { tenant: 'a' } });
    expect(hits.map(({ text }) => text).sort()).toEqual(['lamp number 1 renamed', 'lamp number 3 renamed']);
  },
);

const moveRow = (writer) => take(writer, [plain(buildRow(0, 'a'))]);

test.each(
  Object.entries({
    'its writer was opened and revoked in between': async (writer) => {
      await moveRow(writer);
      await revokeWriters(writer.store, 'all');
    },
    'more changes followed than a writer lists': async (writer) => {
      await moveRow(writer);
      for (const from of [100, 300])
        await take(
          writer,
          buildRows(150, from).map((row) => plain({ ...row, tenant: 'b' })),
        );
    },
    'it came with a key too long to list': (writer) =>
      take(writer, [plain(buildRow(0, 'a')), plain(buildRow('k'.repeat(300), 'b'))]),
    'an earlier release made it': async (writer) => {
      await moveRow(writer);
      await writer.store.db.query(`UPDATE ${writer.store.tables.writer} UNSET changes, changed`);
    },
  }),
)('a change is found although %s', async (_, change) => {
  const writer = await indexed(buildRows(4), { metadata: ['tenant'], embedding: { provider: 'none' } });
  await revokeWriters(writer.store, 'all');
  const reader = await preparedRuntime(writer.pipeline);
  expect(await passing(reader)).toEqual([1, 3]);
  await change(writer);
  expect(await passing(reader)).toEqual([0, 1, 3]);
});

test('a broad filter is listed in the background once it is repeated, and gives the same hits', async () => {
  const runtime = await indexed(buildRows(60), { metadata: ['tenant'], search: { exactScanLimit: 5 } });
  const ask = (mode) => search(runtime, 'lamp number 7', { mode, filter: { tenant: 'a' }, limit: 3 });
  const listing = spyOnListing();
  const before = [await ask('keyword'), await ask('vector')];
  const listed = () => listing.mock.settledResults.some(({ value }) => value?.length === 30);
  await until('the list', listed);
  expect([await ask('keyword'), await ask('vector')]).toEqual(before);
  await take(runtime, [plain(buildRow(7, 'b')), plain({ ...buildRow(8, 'a'), text: 'lamp number 7' })]);
  for (const mode of ['keyword', 'vector', 'hybrid']) expect((await ask(mode))[0].id).toBe('8');
});

test('a small cache stays within its setting, and changes no answer', async () => {
  const words = (id) => Array.from({ length: 60 }, (_, at) => `w${id}x${at}`).join(' ');
  const rows = Array.from({ length: 150 }, (_, id) => ({
    id,
    text: `lamp ${'brass '.repeat(id % 7)}${words(id)}`,
  }));
  const large = await indexed(rows, { chunking: { maxTokens: 2000 } });
  const { spec } = large.pipeline;
  const small = await preparedRuntime({
    ...large.pipeline,
    spec: { ...spec, search: { ...spec.search, cacheMegabytes: 1 } },
  });
  for (const question of ['brass lamp', 'lamp w3x4', 'brass lamp']) {
    expect(await search(small, question)).toEqual(await search(large, question));
    expect(small.searcher.cachedBytes).toBeLessThan(2 ** 20);
  }
  expect(large.searcher.cachedBytes).toBeGreaterThan(2 ** 20);
});

test('a cached broad filter that passes only the newest rows gives their best matches', async () => {
  const rows = Array.from({ length: 600 }, (_, id) => ({
    id,
    text: id === 430 ? 'lamp lamp' : 'lamp post',
    tenant: id < 420 ? 'b' : 'a',
  }));
  const spec = {
    metadata: ['tenant'],
    embedding: { provider: 'none' },
    search: { exactScanLimit: 100, keywordBudget: 30 },
  };
  const runtime = await indexed(rows, spec);
  const hits = await search(runtime, 'lamp', { filter: { tenant: 'a' }, limit: 3 });
  expect(toIds(hits)).toEqual(['430', '420', '421']);
});

test('a store that has gone back in time empties the cached filters', async () => {
  const runtime = await indexed(buildRows(4), { metadata: ['tenant'], embedding: { provider: 'none' } });
  await passing(runtime);
  const listing = spyOnListing();
  expect(await advanceCheckpoint(runtime.store, 'pod', 5, '')).toMatchObject({ wentBack: true });
  expect(await passing(runtime)).toEqual([1, 3]);
  expect(listing).toHaveBeenCalledOnce();
});

test.each([
  ['is read whole once it is much searched, if it fits the cache', 64, false],
  ['that does not fit the cache is read only as searches need it', 1, true],
])('an index %s', async (_, cacheMegabytes, isReadOnDemand) => {
  const filler = (id) => Array.from({ length: 12 }, (_, at) => `w${id}x${at}`).join(' ');
  const rows = Array.from({ length: 450 }, (_, id) => ({
    id,
    text: `${id < 90 ? 'lamp' : 'desk'} ${filler(id)}`,
  }));
  const runtime = await indexed(rows, { search: { cacheMegabytes } });
  const passes = vi.spyOn(CacheWarmer.prototype, 'noteSearch');
  const [texts, vectors] = [vi.spyOn(chunkReads, 'readTextPages'), vi.spyOn(vectorReads, 'readEmbeddings')];
  onTestFinished(() => void vi.restoreAllMocks());
  for (let count = 0; count < 50; count++) await search(runtime, 'lamp', { mode: 'keyword', limit: 1 });
  await Promise.all(passes.mock.results.map(({ value }) => value));
  expect(vectors.mock.calls.flatMap((call) => call[2])).toHaveLength(isReadOnDemand ? 0 : 450);

  texts.mockClear();
  expect((await search(runtime, 'desk w449x3'))[0].id).toBe('449');
  expect(texts.mock.calls.length > 0).toBe(isReadOnDemand);
});

test('a new broad filter is not listed before its search, which still gives only what passes', async () => {
  const runtime = await indexed(buildRows(240), { metadata: ['tenant'], search: { exactScanLimit: 5 } });
  const listing = spyOnListing();
  for (const [mode, unused] of [
    ['hybrid', 'x'],
    ['vector', 'y'],
  ]) {
    const filter = { tenant: { in: ['a', unused] } };
    const ids = toIds(await search(runtime, 'lamp number 7', { mode, filter, limit: 40 }));
    if (mode === 'hybrid') expect(ids).toContain('7');
    expect(ids.map((id) => id % 2)).toEqual(Array(40).fill(1));
  }
  expect(listing).not.toHaveBeenCalled();
});
