import { expect, onTestFinished, test, vi } from 'vitest';
import { TooLarge } from '../../../src/store/client/errors.js';
import { findVectors } from '../../../src/store/documents/find-vectors.js';
import { markPending } from '../../../src/store/documents/pending-marks.js';
import { readDocumentPages, readDocuments } from '../../../src/store/documents/read-documents.js';
import { scanDocuments } from '../../../src/store/documents/scan-documents.js';
import { scanDocumentRecords } from '../../../src/store/documents/scan-records.js';
import { join, readColumns, related } from '../../support/joins.js';
import { change, plain, UNCHANGED } from '../../support/messages.js';
import { mistral, buildPipeline } from '../../support/pipeline.js';
import { readIndexCounts, exported, toIds, preparedRuntime, search, take } from '../../support/runtime.js';
import { MiB, watchTraffic } from '../../support/traffic.js';

const ROWS = 40;
const BLOB = 'é'.repeat(300_000);
const range = (count) => Array.from({ length: count }, (_, id) => id);
const all = async (pages) => {
  const found = [];
  for await (const page of pages) found.push(...page);
  return found;
};
const never = new AbortController().signal;

/** Rows of 600 kB, 24 MB together. */
async function largeRows(spec = {}) {
  const runtime = await preparedRuntime(buildPipeline({ document: { template: '{{title}}' }, ...spec }));
  for (let from = 0; from < ROWS; from += 5)
    await take(
      runtime,
      range(5).map((at) => change('c', 10, { id: from + at, title: 'boots', blob: BLOB })),
    );
  return runtime;
}

test('every scan of large rows is whole, and comes in pages of bytes', async () => {
  const runtime = await largeRows();
  const traffic = watchTraffic(runtime);
  const { store } = runtime;
  const ids = toIds(await all(scanDocuments(store)));
  expect(ids).toHaveLength(ROWS);
  expect((await exported(runtime)).map(({ id, columns }) => [id, columns.blob === BLOB])).toEqual(
    range(ROWS).map((id) => [`${id}`, true]),
  );
  const asked = ['missing', ...ids.toReversed()];
  expect(toIds(await all(readDocumentPages(store, asked)))).toEqual(asked.slice(1));
  expect(toIds(await readDocuments(store, ids))).toEqual(ids);
  expect((await all(scanDocumentRecords(store, 1))).map(({ id, texts }) => [id, texts.size])).toEqual(
    ids.map((id) => [id, 1]),
  );
  expect(traffic.received).toBeLessThan(5 * MiB);
});

test('small events, marks and a truncate for large rows are worked off in parts', async () => {
  const runtime = await largeRows({ store: { tombstoneSeconds: 1 } });
  const ids = toIds(await all(scanDocuments(runtime.store)));
  const traffic = watchTraffic(runtime);

  const updates = range(ROWS).map((id) => change('u', 20, { id, title: 'socks', blob: UNCHANGED }));
  const outcomes = await take(runtime, [...updates, updates[0]]);
  expect(outcomes.map(({ result }) => result)).toEqual([...Array(ROWS).fill('applied'), 'stale']);
  expect(await search(runtime, 'socks', { limit: 100 })).toHaveLength(ROWS);

  await markPending(runtime.store, 1, ids);
  const options = { batchSize: 64, leaseSeconds: 0, signal: never, refused: vi.fn() };
  expect(await runtime.pending.pass((await runtime.state()).serving, options)).toBe(ROWS);
  expect((await exported(runtime)).filter(({ columns }) => columns.blob === BLOB)).toHaveLength(ROWS);

  await take(
    runtime,
    range(ROWS / 2).map((id) => change('d', 30, { id })),
  );
  expect((await readIndexCounts(runtime)).documents).toBe(ROWS / 2);
  await take(runtime, [change('t', 40, null)]);
  expect(await readIndexCounts(runtime)).toMatchObject({ documents: 0, chunks: 0, pending: 0 });
  await vi.waitFor(
    async () => {
      await runtime.tombstones.collect(never);
      expect(await all(scanDocuments(runtime.store))).toEqual([]);
    },
    { timeout: 60_000, interval: 500 },
  );
  expect(Math.max(traffic.received, traffic.sent)).toBeLessThan(7 * MiB);
});

test('a batch whose template makes much text of small rows is committed in parts', async () => {
  const document = { template: '{{text}} '.repeat(1000) };
  const runtime = await preparedRuntime(buildPipeline({ source: { format: 'json' }, document }));
  const commits = vi.spyOn(runtime.load, 'record');
  await take(
    runtime,
    range(20).map((id) => plain({ id, text: `${id}${' '.repeat(900)}.` })),
  );
  expect((await readIndexCounts(runtime)).documents).toBe(20);
  expect(commits.mock.calls.length).toBeGreaterThan(1);
});

/** The store refuses the calls whose bindings are `tooLarge`, as SurrealKV does on a server with little memory. */
function shrinkStore({ store: { db } }, tooLarge) {
  const query = db.query.bind(db);
  const spy = vi
    .spyOn(db, 'query')
    .mockImplementation((statements, bindings = {}) =>
      tooLarge(bindings) ? Promise.reject(new TooLarge('arena is full')) : query(statements, bindings),
    );
  onTestFinished(() => spy.mockRestore());
}

test('a row that no commit could hold is rejected, and the rest of its batch is stored', async () => {
  const runtime = await preparedRuntime(
    buildPipeline({ document: { template: '{{title}}', metadata: ['tag'] } }),
  );
  shrinkStore(runtime, ({ created }) => created?.some(({ key }) => key === '1'));
  const rows = [
    { id: 1, tag: 'x'.repeat(5 * MiB) },
    { id: 2, title: 'hat' },
  ];
  expect(
    await take(
      runtime,
      rows.map((row) => change('c', 10, row)),
    ),
  ).toMatchObject([{ result: 'rejected', error: { reason: 'too-large' } }, { result: 'applied' }]);
  // A usual row is never to blame.
  await expect(take(runtime, [change('c', 20, { id: 1 })])).rejects.toThrow('arena is full');
});

test('a document that the store cannot take with its relations is reported, and holds up no other', async () => {
  const { runtime, send, load } = await related({
    table: 'products',
    relations: { brand: { table: 'brands', join: { brand_id: 'id' }, columns: ['name'] } },
    template: '{{title}}',
    metadata: ['brand.name'],
  });
  await load({ products: [1, 2].map((id) => ({ id, title: 'hat', brand_id: id })) });
  shrinkStore(runtime, (bindings) => /"metadata":"[^x]{0,30}x{100}/.test(JSON.stringify(bindings)));
  const brands = [
    { id: 1, name: 'x'.repeat(5 * MiB) },
    { id: 2, name: 'Acme' },
  ];
  await send({ brands });
  await join(runtime);
  expect((await readColumns(runtime)).map(({ brand }) => brand)).toEqual([null, { name: 'Acme' }]);
  expect(JSON.stringify(await runtime.summary())).toContain('its relations are left empty');

  await send({ brands: [{ id: 1, name: 'Zenith' }] });
  expect(await runtime.summary()).toMatchObject({ incompleteDocuments: 0 });
});

test('chunks that a small store cannot take at once are left to the worker, which reports them', async () => {
  const { embedding } = await mistral({ dimension: 4096 });
  const chunking = { maxTokens: 8, overlapTokens: 0 };
  const runtime = await preparedRuntime(
    buildPipeline({ embedding, chunking, document: { template: '{{title}}' } }),
  );
  shrinkStore(runtime, (bindings) => bindings[runtime.store.tables.vector(1)]?.length > 400);
  const title = range(460)
    .map((n) => `boots number ${n} here`)
    .join('\n\n');
  await take(runtime, [change('c', 10, { id: 1, title }), change('c', 10, { id: 2, title: 'hat' })]);
  expect(await readIndexCounts(runtime)).toMatchObject({ documents: 2, chunks: 1, pending: 1 });

  const options = { batchSize: 64, leaseSeconds: 0, signal: never, refused: vi.fn() };
  await runtime.pending.pass((await runtime.state()).serving, options);
  expect(options.refused.mock.calls).toMatchObject([['1', { reason: 'too-large' }]]);
  expect(await readIndexCounts(runtime)).toMatchObject({ incomplete: 1, pending: 0 });
});

test('stored vectors are looked up in pages', async () => {
  const { embedding } = await mistral();
  const runtime = await preparedRuntime(buildPipeline({ embedding }));
  const { db, tables } = runtime.store;
  const hashes = range(700).map(String);
  const vector = Array(1024).fill(0.1);
  const rows = hashes.map((hash) => ({ id: ['a', hash], hash, embedding: vector }));
  await db.query(`INSERT INTO ${tables.vector(1)} $rows RETURN NONE`, { rows });
  const traffic = watchTraffic(runtime);
  expect([...(await findVectors(runtime.store, 1, hashes)).keys()]).toEqual(hashes);
  expect(traffic.received).toBeLessThan(5 * MiB);
});

test('holdings are paged where there are marks and no documents', async () => {
  const { store } = await preparedRuntime(buildPipeline());
  const ids = range(25_010).map((id) => `${id}`.padStart(5, '0'));
  await markPending(store, 1, ids);
  const pages = [];
  for await (const page of scanDocumentRecords(store, 1)) pages.push(toIds(page));
  expect([pages.length, pages.flat()]).toEqual([2, ids]);
});
