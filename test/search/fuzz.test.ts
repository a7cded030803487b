import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseJson } from '../../src/common/json.js';
import { InvalidRequest } from '../../src/search/request.js';
import {
  filterJson,
  guardPrototypes,
  HOSTILE,
  hostileText,
  jsonText,
  objectJson,
  runs,
  scalarJson,
} from '../support/fuzz.js';
import { plain } from '../support/messages.js';
import { buildPipeline } from '../support/pipeline.js';
import { exported, toIds, preparedRuntime, search, take } from '../support/runtime.js';

guardPrototypes();

const COLUMNS = ['price', '__proto__', 'or', '`; THROW 1', 'user:1'];

const runtimeWith = (metadata = COLUMNS) =>
  preparedRuntime(
    buildPipeline({ source: { format: 'json' }, document: { template: '{{text}}', metadata } }),
  );

const buildRow = (id: string, columns: [string, string][]) => ({
  ...plain({}),
  body: objectJson([['id', JSON.stringify(id)], ['text', '"lamp"'], ...columns]),
});

const passing = async (runtime, filter: string) =>
  toIds(await search(runtime, 'lamp', { mode: 'keyword', limit: 100, filter: parseJson(filter) }));

test('a filter is refused, or it and its negation share out the rows', async () => {
  const runtime = await runtimeWith();
  const values = fc.array(jsonText(), { minLength: COLUMNS.length, maxLength: COLUMNS.length });
  const rows = fc.sample(values, { ...runs(1), numRuns: 20 });
  await take(
    runtime,
    rows.map((row, id) =>
      buildRow(
        String(id),
        COLUMNS.map((name, at) => [name, row[at]]),
      ),
    ),
  );
  let divided = 0;
  const property = fc.asyncProperty(filterJson(COLUMNS), async (filter) => {
    const others = await passing(runtime, `{"$not":${filter}}`).catch((error) => {
      if (!(error instanceof InvalidRequest)) throw error;
    });
    if (!others) return;
    const ids = await passing(runtime, filter);
    expect([...ids, ...others].map(Number).sort((a, b) => a - b)).toEqual([...rows.keys()]);
    if (ids.length > 0 && others.length > 0) divided++;
  });
  await fc.assert(property, runs(80));
  expect(divided).toBeGreaterThan(5);
});

test('any value of a metadata column is stored, and found by itself', async () => {
  const runtime = await runtimeWith();
  const property = fc.asyncProperty(scalarJson, async (value) => {
    await take(runtime, [
      buildRow('a', [
        ['price', value],
        ['or', `[${value}]`],
      ]),
    ]);
    const inList = value === 'null' ? '' : `,"or":{"contains":${value}}`;
    expect(await passing(runtime, `{"price":${value}${inList}}`)).toEqual(['a']);
  });
  await fc.assert(property, runs(50));
});

test('hostile keys, tables, column names and texts stay data', async () => {
  const runtime = await runtimeWith();
  const bystander = { id: 'bystander', text: 'shade' };
  await take(runtime, [plain(bystander)]);
  const members = (object) => Object.entries(object).sort(([a], [b]) => (a < b ? -1 : 1));

  const strings = fc.tuple(hostileText, hostileText, hostileText, hostileText, fc.constantFrom(...COLUMNS));
  const property = fc.asyncProperty(strings, async ([id, table, name, value, column]) => {
    fc.pre(!['id', 'text'].includes(name));
    const row = { id, text: `lamp ${value}`, [name]: { [name]: value }, [column]: value };
    const send = (body) => take(runtime, [{ ...plain(body), headers: { 'x-rag-table': table } }]);
    await send(row);

    const documents = await exported(runtime);
    expect(
      documents.map((document) => [document.table, document.id, JSON.stringify(members(document.columns))]),
    ).toEqual([
      [undefined, 'bystander', JSON.stringify(members(bystander))],
      [table, id, JSON.stringify(members(row))],
    ]);
    const hits = await search(runtime, row.text, {
      mode: 'keyword',
      filter: { [column]: value },
      highlight: true,
    });
    expect(hits.map((hit) => [hit.table, hit.id, hit.text, hit.metadata[column]])).toEqual([
      [table, id, row.text.replace(/\r\n?/g, '\n').replaceAll('\0', ' ').trim(), value],
    ]);
    expect(await search(runtime, 'lamp', { mode: 'keyword', filter: { [column]: { ne: value } } })).toEqual(
      [],
    );
    await send({ id, __deleted: true });
  });
  const examples = HOSTILE.map((text) => [[text, text, text, text, '__proto__']]);
  await fc.assert(property, { ...runs(HOSTILE.length + 20), examples, endOnFailure: true });
});

test.each([
  '1e-500',
  '-1e-9999999',
  '0e9999999',
  '1e9999999',
  '"1e-500"',
  '1e-30',
  '1e28',
  '9'.repeat(28),
  '-0',
  '"0000-01-01T00:00+99"',
  '"9999-12-31T23:59-99"',
])('the metadata value %s is stored and compared', async (value) => {
  const runtime = await runtimeWith(['price']);
  await take(runtime, [buildRow('a', [['price', value]])]);
  expect(await passing(runtime, `{"price":{"eq":${value},"gte":${value},"lte":${value}}}`)).toEqual(['a']);
});
