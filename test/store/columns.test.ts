import { expect, onTestFinished, test, vi } from 'vitest';
import { MAX_NAMES } from '../../src/api/seen-columns.js';
import { ColumnCheck } from '../../src/store/status/check-column-names.js';
import { readColumnRecord } from '../../src/store/documents/seen-columns.js';
import { change, plain } from '../support/messages.js';
import { mistral, buildPipeline } from '../support/pipeline.js';
import { exported, toIds, preparedRuntime, createRuntime, take } from '../support/runtime.js';

const ROW = { id: 1, title: 'boots', email: 'ann@example.com', price: '9.5', attrs: { sizes: [41] } };
const json = { format: 'json' };

const started = (document, source = json) => preparedRuntime(buildPipeline({ source, document }));

const edited = ({ pipeline }, document) =>
  preparedRuntime({ ...pipeline, spec: buildPipeline({ source: pipeline.spec.source, document }).spec });

/** As another replica, or this one after a restart, sees them. */
async function readWarnings({ pipeline }) {
  const { warnings = [] } = await createRuntime(pipeline, { operated: true }).summary();
  return warnings.map(({ reason, message }) => `${reason}: ${message}`);
}

/** The released version keeps no record of columns. */
const forget = ({ store }) => store.db.query(`DELETE ${store.tables.pipeline}:columns`);

test.each([
  [{ template: '{{title}} {{titel}}' }, {}, /"titel" that spec.document.template/],
  [{ template: '{{title}} {{attrs.colour}}' }, {}, /path "attrs.colour" that spec.document.template/],
  [{ metadata: ['Price'] }, {}, /"Price" that spec.document.metadata.*did you mean "price"/],
  [{ types: { prce: 'decimal' } }, {}, /"prce" that spec.document.types.*did you mean "price"/],
  [{ exclude: ['emial'] }, {}, /^ExcludedColumnMissing.*"emial".*did you mean "email".*leaks/],
  [{ exclude: ['phone'] }, {}, /^ExcludedColumnMissing.*"phone".*another name, it leaks/],
  [{}, { deletedColumn: 'gone' }, /"gone" that spec.source.deletedColumn/],
])('%j %j is reported once there is a row', async (document, source, expected) => {
  const runtime = await started(document, { ...json, ...source });
  expect(await readWarnings(runtime)).toEqual([]);
  await take(runtime, [plain(ROW)]);
  expect(await readWarnings(runtime)).toEqual([expect.stringMatching(expected)]);
});

test('a key or version column that no row has is reported, though every row is refused', async () => {
  const source = { ...json, versionColumn: 'verison' };
  const runtime = await started({ key: ['ID'], metadata: ['brand'] }, source);
  expect(await readWarnings(runtime)).toEqual([]);
  expect(await take(runtime, [plain({ ...ROW, version: 1 })])).toMatchObject([{ result: 'rejected' }]);
  expect(await readWarnings(runtime)).toEqual([
    expect.stringMatching(/"ID" that spec.document.key.*did you mean "id"/),
    expect.stringMatching(/"verison" that spec.source.versionColumn.*did you mean "version"/),
  ]);
});

test('a warning clears when any replica takes a row with the column, and no value is recorded', async () => {
  const document = { template: '{{title}} {{attrs.sizes.1}}', metadata: ['brand'], exclude: ['PHONE'] };
  const runtime = await started(document, { ...json, deletedColumn: 'gone' });
  await take(runtime, [plain(ROW)]);
  expect(await readWarnings(runtime)).toHaveLength(4);

  const [one, other] = [createRuntime(runtime.pipeline), createRuntime(runtime.pipeline)];
  await Promise.all([
    take(one, [plain({ id: 2, brand: null, phone: '555-0100' })]),
    take(other, [plain({ id: 3, attrs: { sizes: [41, 42] } }), plain({ id: 4, gone: true })]),
  ]);
  expect(await readWarnings(runtime)).toEqual([]);
  expect(JSON.stringify(await readColumnRecord(runtime.store))).not.toContain('555-0100');
});

test('a mended manifest has no warning, though the purge has left no trace of the column', async () => {
  const runtime = await started({ exclude: ['emial'] });
  await take(runtime, [plain(ROW)]);
  const mended = await edited(runtime, { exclude: ['email'], template: '{{attrs.sizes.0}}' });
  await mended.lifecycle.reshape(await mended.state(), new AbortController().signal);
  expect(JSON.stringify(await exported(mended))).not.toContain('ann@');
  expect(await readWarnings(mended)).toEqual([]);
});

test('a store from before the record raises no false alarm, and still shows real slips', async () => {
  const right = { template: '{{title}} {{attrs.sizes.0}}', metadata: ['price'], exclude: ['secret'] };
  const runtime = await started(right, { ...json, deletedColumn: 'gone' });
  await take(runtime, [plain({ ...ROW, secret: 'x', gone: false })]);
  await forget(runtime);
  expect(await readWarnings(runtime)).toEqual([]);
  await take(createRuntime(runtime.pipeline), [plain({ id: 2, title: 'socks' })]);
  expect(await readWarnings(runtime)).toEqual([]);

  await forget(runtime);
  const wrong = await edited(runtime, { ...right, metadata: ['brand'], exclude: ['secret', 'emial'] });
  expect(await readWarnings(wrong)).toEqual([
    expect.stringContaining('"brand"'),
    expect.stringMatching(/"emial".*did you mean "email"/),
  ]);
});

test('a large store is searched a part at a time, by whichever process, and only once', async () => {
  const runtime = await started({ metadata: ['rare', 'brand'] });
  const rows = Array.from({ length: 450 }, (_, id) => plain({ id, ...(id === 449 && { rare: 1 }) }));
  await take(runtime, rows);
  await forget(runtime);
  const check = () => new ColumnCheck(runtime.store, 0).findWarnings(runtime.pipeline.spec, rows.length);

  let [checks, warnings] = [0, []];
  for (; warnings.length === 0 && checks < rows.length; checks++) warnings = await check();
  expect(checks).toBeGreaterThan(1);
  expect(warnings).toEqual([{ reason: 'ColumnMissing', message: expect.stringContaining('"brand"') }]);
  expect(await check()).toEqual(warnings);
});

test("an exclusion that Debezium may have applied is no slip, unless the column's name is all but the same", async () => {
  const withSchema = (row) => {
    const message = change('c', 10, row);
    const schema = { type: 'struct', fields: [{ field: 'after', type: 'struct', fields: [] }] };
    return { ...message, body: JSON.stringify({ schema, payload: JSON.parse(message.body) }) };
  };
  const document = { exclude: ['phone', 'emial'] };
  const [trimmed, whole] = [await started(document, {}), await started(document, {})];
  await take(trimmed, [withSchema({ ...ROW, phone_verified: true })]);
  await take(whole, [change('c', 10, ROW)]);
  expect(await readWarnings(trimmed)).toEqual([expect.stringContaining('"emial"')]);
  expect(await readWarnings(whole)).toHaveLength(2);
});

test("of a followed table's names, only paths are left to its rows", async () => {
  const postgres = { urlSecretRef: { name: 'db' }, table: 'items' };
  const runtime = await started({ template: '{{title}} {{attrs.colour}}', exclude: ['phone'] }, { postgres });
  await take(runtime, [change('c', 10, ROW)]);
  expect(await readWarnings(runtime)).toEqual([expect.stringContaining('"attrs.colour"')]);
});

test('the record is bounded, takes any name, and keeps those of the manifest past its bound', async () => {
  const runtime = await started({ exclude: ['Phone'], metadata: ['brand'] });
  const odd = ['__proto__', 'a\0b', 'user:1', '\uD800'];
  const wide = (prefix) => Array.from({ length: MAX_NAMES }, (_, n) => `${prefix}${n}`);
  const rowOf = (id, names) => plain(Object.fromEntries([['id', id], ...names.map((name) => [name, 'x'])]));
  await take(runtime, [rowOf(1, [...odd, ...wide('a')])]);
  await take(createRuntime(runtime.pipeline), [rowOf(2, [...wide('b'), 'phone', 'brand'])]);

  const { names, complete } = await readColumnRecord(runtime.store);
  expect([names.length, complete]).toEqual([MAX_NAMES + 2, false]);
  expect(names).toEqual(expect.arrayContaining([...odd, 'phone', 'brand']));
  expect(await readWarnings(runtime)).toEqual([]);
});

test('a batch with no new name leaves the record alone, and a record that was lost is written again', async () => {
  const runtime = await started({ exclude: ['email'] });
  await take(runtime, [plain(ROW)]);
  await forget(runtime);
  await take(runtime, [plain({ ...ROW, id: 2 })]);
  expect((await readColumnRecord(runtime.store)).names).toEqual([]);

  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 61_000);
  onTestFinished(() => clock.mockRestore());
  await take(runtime, [plain({ ...ROW, id: 3 })]);
  expect((await readColumnRecord(runtime.store)).names).toContain('email');
});

test('an index with documents and no text is reported, until one has text', async () => {
  const runtime = await started({ template: 'Title: {{title}}' });
  await take(runtime, [plain({ id: 1, title: null }), plain({ id: 2, title: ' ' })]);
  expect(await readWarnings(runtime)).toEqual([expect.stringMatching(/^NoText: /)]);
  await take(runtime, [plain(ROW)]);
  expect(await readWarnings(runtime)).toEqual([]);
});

test('text that waits for the provider is text', async () => {
  const { embedding } = await mistral();
  const runtime = await preparedRuntime(buildPipeline({ source: json, embedding }), { apiKey: 'wrong' });
  await take(runtime, [plain(ROW)]);
  expect(await runtime.summary()).toMatchObject({ chunks: 0, pendingDocuments: 1, warnings: undefined });
});

test('an empty store takes another key, and a replica with the old one then writes nothing', async () => {
  const old = await started({});
  await take(old, [plain({ sku: 'A1' })]);
  const mended = await edited(old, { key: ['sku'] });
  await take(mended, [plain({ sku: 'A1', title: 'boots' })]);

  await expect(take(old, [plain(ROW)])).rejects.toThrow('another spec.document.key, ["sku"]');
  expect([toIds(await exported(mended)), await readWarnings(mended)]).toEqual([['A1'], []]);
});

test('the key stays where there is a tombstone, and for a replica that only follows the operator', async () => {
  const runtime = await started({});
  const other = {
    ...runtime.pipeline,
    spec: buildPipeline({ source: json, document: { key: ['sku'] } }).spec,
  };
  await expect(preparedRuntime(other, { operated: true })).rejects.toThrow('another spec.document.key');
  await take(runtime, [plain({ id: 1, __deleted: true })]);
  await expect(preparedRuntime(other)).rejects.toThrow('another spec.document.key');
  expect((await runtime.state()).shape.key).toEqual(['id']);
});

test('another spelling of an excluded or metadata column is reported, though some rows have the right one', async () => {
  const runtime = await started({ exclude: ['home_phone'], metadata: ['tags'] });
  await take(runtime, [plain({ id: 1, title: 'a', HOME_PHONE: '1', tags: [] })]);
  expect(await readWarnings(runtime)).toEqual([]);
  await take(runtime, [plain({ id: 2, title: 'b', 'Home Phone': '2', Tags: ['internal'] })]);
  expect(await readWarnings(runtime)).toEqual([
    expect.stringMatching(/^ColumnRespelt: .*"Tags".*filters take that for null/),
    expect.stringMatching(/^ColumnRespelt: .*"Home Phone".*it leaks/),
  ]);
  expect(await readWarnings(await edited(runtime, { exclude: ['home_phone', 'Home Phone'] }))).toEqual([]);
});
