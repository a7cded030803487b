import { expect, test } from 'vitest';
import { parseFilter } from '../../src/search/parse-filter.js';
import { findDocuments } from '../../src/store/documents/find-documents.js';
import { findUnmigrated } from '../../src/store/filters/migrate-metadata.js';
import { findFilteredChunks } from '../../src/store/search/find-filtered-chunks.js';
import { indexedExactly } from '../support/filters.js';

const METADATA = ['tags', 'kind', 'price'];
const ROWS = Array.from({ length: 300 }, (_, id) => ({
  id,
  text: 'lamp',
  tags: [`tag${id % 100}`, 'all'],
  kind: `kind${id % 100}`,
  price: id,
}));
const others = (count: number) => Array.from({ length: count }, (_, at) => `other${at}`);

/** The server's plans for the statements with a condition that `work` sends. */
async function explainQueries(runtime, work): Promise<string> {
  const { db } = runtime.store;
  const [query, plans] = [db.query.bind(db), []];
  db.query = async (statement, bindings) => {
    if (statement.includes('filter.version')) {
      const select = /LET \$found = (SELECT [^;]*);/.exec(statement)?.[1] ?? statement;
      plans.push((await query(`EXPLAIN ANALYZE ${select}`, bindings))[0]);
    }
    return query(statement, bindings);
  };
  try {
    await work();
  } finally {
    delete db.query;
  }
  return plans.join('\n');
}

/** The most rows that one step of a plan gave. */
const mostRows = (plan: string) =>
  Math.max(...[...plan.matchAll(/rows: (\d+)/g)].map(([, rows]) => Number(rows)));

test('tests of lists and of single values read only what an index finds', async () => {
  const runtime = await indexedExactly(ROWS, { metadata: METADATA, embedding: { provider: 'none' } });
  const filters = [
    { tags: 'tag7' },
    { tags: { in: ['tag7', 'tag8'] } },
    { tags: { in: ['tag7', ...others(999)] } },
    { tags: { contains: 'tag7' } },
    { tags: { in: ['tag7', null] } },
    { tags: { eq: 'tag7', nin: ['internal'] } },
    { kind: 'kind7' },
    { price: { gte: 100, lt: 105 } },
    { or: [{ tags: 'tag7', price: { lt: 200 } }, { kind: 'kind9' }] },
  ];
  for (const filter of filters) {
    const parsed = parseFilter(filter, { metadata: METADATA });
    for (const work of [
      () => findFilteredChunks(runtime.store, 1, parsed, 1000),
      () => findDocuments(runtime.store, parsed, { prefix: '', after: '', limit: 100 }).next(),
    ]) {
      const [plan, name] = [await explainQueries(runtime, work), JSON.stringify(filter).slice(0, 60)];
      expect.soft(plan.includes('index: filter_entries') && !plan.includes('TableScan'), name).toBe(true);
      expect.soft(mostRows(plan), name).toBeLessThan(10);
    }
  }

  const negation = parseFilter({ tags: { ne: 'tag7' } }, { metadata: METADATA });
  expect(
    mostRows(await explainQueries(runtime, () => findFilteredChunks(runtime.store, 1, negation, 1000))),
  ).toBeGreaterThan(290);
  expect(await explainQueries(runtime, () => findUnmigrated(runtime.store))).toContain(
    'index: filter_version',
  );
});
