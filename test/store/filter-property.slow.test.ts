import fc from 'fast-check';
import { expect, test } from 'vitest';
import { matchesFilter } from '../../src/common/filters/operators.js';
import { writeJson } from '../../src/common/json.js';
import { parseFilter } from '../../src/search/parse-filter.js';
import { findFilteredChunks } from '../../src/store/search/find-filtered-chunks.js';
import { probeChunks } from '../../src/store/search/find-keyword-candidates.js';
import { findNearestByGraph } from '../../src/store/search/find-nearest-vectors.js';
import { toVector } from '../rig/embedding-server.js';
import { awkwardFilters, awkwardRows, COLUMNS, indexedExactly, numericIds } from '../support/filters.js';
import { writeAsFirstRelease } from '../support/first-release.js';
import { createRuntime, search } from '../support/runtime.js';
import { served } from '../support/search.js';

// For a longer hunt: FILTER_SEED=1 FILTER_RUNS=20 runs twenty times as many other filters.
const [seed, times] = [Number(process.env.FILTER_SEED ?? 12), Number(process.env.FILTER_RUNS ?? 1)];
const ROWS = awkwardRows();
const ALL = 1000;

const WRITERS = {
  'this release': () => false,
  'the first release': () => true,
  'both releases': (key) => key % 2 === 0,
};

async function createStore(writers: string) {
  const runtime = await indexedExactly(ROWS, { metadata: COLUMNS });
  await writeAsFirstRelease(runtime, WRITERS[writers]);
  return runtime;
}

/** Gives `check` each filter, as asked and as parsed, with the ids that the definition lets pass. */
async function forFilters(runs: number, check) {
  const sizes = new Set();
  const property = fc.asyncProperty(awkwardFilters, async (asked) => {
    const filter = parseFilter(asked, { metadata: COLUMNS });
    const passing = numericIds(ROWS.filter((row) => matchesFilter(filter, row)));
    sizes.add(passing.length);
    await check({ asked, filter, passing });
  });
  await fc.assert(property, { numRuns: runs * times, seed });
  expect(sizes.size).toBeGreaterThan(5);
}

/** From a document's id in the store to its row's. */
async function rowIds({ store: { db, tables } }) {
  const [pairs] = await db.query(`SELECT VALUE [record::id(id), key] FROM ${tables.document}`);
  const keys = new Map(pairs);
  return (chunks) => numericIds(chunks.map(({ document }) => ({ id: keys.get(document) })));
}

test.each(['this release', 'the first release'])(
  'the statements agree with the definition, on rows by %s',
  async (writers) => {
    const runtime = await createStore(writers);
    const idsOf = await rowIds(runtime);
    await forFilters(150, async ({ filter, passing }) => {
      expect(idsOf(await findFilteredChunks(runtime.store, 1, filter, Infinity))).toEqual(passing);
    });
  },
);

test('so does every mode on every path, on rows by both releases', async () => {
  const runtime = await createStore('both releases');
  const { store, pipeline } = runtime;
  const [idsOf, { call }, { serving }] = [
    await rowIds(runtime),
    await served(runtime),
    await runtime.state(),
  ];
  const search1 = { ...pipeline.spec.search, exactScanLimit: 1 };
  const indexes = createRuntime({ ...pipeline, spec: { ...pipeline.spec, search: search1 } });
  const vector = toVector('lamp wordc', 256);
  const neighbours = (filter) => findNearestByGraph(store, 1, { vector, count: 60, ef: 200, filter });

  await forFilters(25, async ({ asked, filter, passing }) => {
    const expectSome = (ids, limit) => {
      expect(passing).toEqual(expect.arrayContaining(ids));
      expect(new Set(ids).size).toBe(Math.min(limit, passing.length));
    };
    for (const mode of ['keyword', 'vector', 'hybrid']) {
      const ask = async (replica, options) =>
        numericIds(await search(replica, 'lamp', { mode, filter: asked, ...options }));
      expect(await ask(runtime, { limit: ALL }), `${mode}, by the subset`).toEqual(passing);
      expect(await ask(indexes, { limit: ALL, exact: true }), `${mode}, by a scan`).toEqual(passing);
      expectSome(await ask(indexes, { limit: 3 }), 3);
    }

    const near = idsOf((await neighbours(undefined)).chunks);
    expect(idsOf((await neighbours(filter)).chunks)).toEqual(near.filter((id) => passing.includes(id)));
    const probed = await probeChunks(store, serving, [{ words: ['lamp'], match: 'all', limit: 4 }], filter);
    expectSome(idsOf(probed.chunks), 4);
    expectSome(idsOf(await findFilteredChunks(store, 1, filter, 3)), 4);

    const listed = [];
    for (let after = ''; after !== undefined;) {
      const query = new URLSearchParams({ filter: writeJson(asked), limit: '40', ...(after && { after }) });
      const { documents, next } = await call('GET', `/v1/documents?${query}`);
      listed.push(...documents.map(({ id }) => Number(id)));
      after = next;
    }
    expect(listed).toEqual(passing);
  });
});

test('and so does a search while no index is there', async () => {
  const runtime = await createStore('both releases');
  const { store, pipeline } = runtime;
  for (const table of [store.tables.document, store.tables.text(1), store.tables.vector(1)]) {
    const [{ indexes }] = await store.db.query(`INFO FOR TABLE ${table}`);
    for (const name of Object.keys(indexes))
      await store.db.queryWithRetry(`REMOVE INDEX ${name} ON ${table}`);
  }
  const replica = createRuntime({
    ...pipeline,
    spec: { ...pipeline.spec, search: { ...pipeline.spec.search, exactScanLimit: 1 } },
  });
  await forFilters(15, async ({ asked, passing }) => {
    for (const mode of ['keyword', 'vector'])
      expect(numericIds(await search(replica, 'lamp', { mode, filter: asked, limit: ALL }))).toEqual(passing);
  });
});
