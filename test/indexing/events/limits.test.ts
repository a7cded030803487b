import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { parseJson, writeJson } from '../../../src/common/json.js';
import { Boundary, iteratePieces } from '../../../src/indexing/documents/chunk-boundaries.js';
import { buildReplayHeaders, restoreStamp } from '../../../src/indexing/events/dead-letter-headers.js';
import { createRenderer } from '../../../src/indexing/documents/render.js';
import { createMessageDecoder } from '../../../src/indexing/events/decode-message.js';
import { readFileMessages } from '../../../src/indexing/events/decode-file.js';
import { toIndexKey } from '../../../src/store/filters/encode-metadata.js';
import { change, plain } from '../../support/messages.js';
import { buildPipeline, tempFolder } from '../../support/pipeline.js';

const MIB = 2 ** 20;
const document = { types: { price: 'decimal', count: 'integer', more: 'json', seen: 'timestamp' } };

/** The event's kind, or why there is none. */
function decoded(message, source = {}) {
  const decode = createMessageDecoder(buildPipeline({ source, document }).spec);
  const event = decode(message, { epoch: 0, arrival: { turn: 1, index: 1 } });
  return event instanceof Error ? event.message : event.kind;
}

/** Each record's line, with its fault if it has one. */
async function read(content) {
  const path = join(tempFolder(), 'rows');
  writeFileSync(path, content);
  const { spec } = buildPipeline({ source: { format: 'json' }, document });
  const records = [];
  for await (const { line, value } of readFileMessages(path, spec, { format: 'rows' }))
    records.push(value instanceof Error ? `${line}: ${value.message}` : line);
  return records;
}

const wide = (count) => ({
  id: 1,
  ...Object.fromEntries(Array.from({ length: count - 1 }, (_, at) => [`c${at}`, 0])),
});

test.each([
  ['an envelope', (after) => ({ op: 'c', source: {}, after }), {}],
  ['a schema', (after) => ({ schema: {}, payload: { op: 'c', source: {}, after } }), {}],
  ['a CloudEvent', (after) => ({ specversion: '1.0', iodebeziumop: 'c', data: { after } }), {}],
  ['a flattened row', (row) => ({ ...row, c0: undefined, __deleted: false }), {}],
  ['a plain document', (row) => row, { format: 'json' }],
])('the limit on columns holds for %s', (_, shape, source) => {
  expect(decoded(plain(shape(wide(16_384))), source)).toBe('change');
  expect(decoded(plain(shape(wide(16_385))), source)).toBe('it has more than 16,384 columns');
});

const JSON_SOURCE = { format: 'json' };
const deep = '['.repeat(101) + ']'.repeat(101);

test.each([
  ['bytes, not characters', () => ({ body: '語'.repeat(6 * MIB) }), /16 MiB/],
  ['nesting in a JSON column', () => ({ more: deep }), /100 levels/],
  ['a numeral in a string', () => ({ price: '7'.repeat(150_001) }), /150,000 characters/],
  ['a decimal in base64', () => ({ price: { scale: 0, value: 'Q'.repeat(MIB) } }), /150,000 characters/],
  ['a scale of a billion', () => ({ price: { scale: 1e9, value: 'AQ==' } }), /is not a number/],
  ['a fraction with an exponent', () => ({ count: 1e-7 }), /is not a whole number/],
  ["a table's name", () => ({ __table: 't'.repeat(1025) }), /over 1024 bytes/],
])('a document is refused for %s', (_, columns, fault) => {
  expect(decoded(plain({ id: 1, ...columns() }), JSON_SOURCE)).toMatch(fault);
});

test("PostgreSQL's longest numeric is taken", () => {
  const value = Buffer.from((10n ** 147_455n - 1n).toString(16).padStart(122_464, '0'), 'hex').toString(
    'base64',
  );
  expect(decoded(change('c', 1, { id: 1, price: { scale: 16_383, value } }))).toBe('change');
});

test('what goes into a position or an id is short', () => {
  const versioned = { ...JSON_SOURCE, versionColumn: 'v' };
  expect(decoded(plain({ id: 1, v: '7'.repeat(500) }), versioned)).toBe('change');
  expect(decoded(plain({ id: 1, v: '7'.repeat(501) }), versioned)).toMatch(/"v" is longer than 500/);
  const headers = { '__debezium.context.runId': 'r'.repeat(501) };
  expect(decoded(change('c', 1, { id: 1 }, { headers, source: { sequence: null } }))).toMatch(/run id/);
  expect(decoded(change('t', 1, null, { table: 't'.repeat(1025) }))).toMatch(/over 1024 bytes/);
});

test('a key in a header must be a finite number', () => {
  const headers = { '__debezium.newkey': { id: NaN } };
  expect(decoded(change('d', 1, { id: 1 }, { headers }))).toMatch(/not a finite number/);
});

test('exact numbers keep their places, beside numbers like their stand-ins', () => {
  const text = '{"__proto__":12345678901234567890,"a":[1e+200,"1e200",2e+200,0.12345678901234567891]}';
  expect(writeJson(parseJson(text))).toBe(text);
});

test('a tiny number is not spelt out for the store', () => {
  expect(toIndexKey(parseJson('1e-999999'))).toBe(0);
});

test('a long text is tidied as a whole', () => {
  const text = createRenderer('{{a}}', [])(new Map([['a', `x${'🥾\r\n.'.repeat(70_000)}`]]));
  expect(text).toBe(`x${'🥾\n.'.repeat(70_000)}`);
});

test.each(['Paragraph', 'Sentence', 'Line', 'Word'])('millions of spaces are one %s boundary', (kind) => {
  const pieces = [...iteratePieces(`語.\n\n${' '.repeat(15 * MIB)}A`, Boundary[kind])];
  expect(pieces.map(({ length }) => length)).toEqual([15 * MIB + 4, 1]);
});

// Each of these would outlast the test's time-out if its cost were quadratic.
test('lines that each open a quote cost one refusal each', async () => {
  expect(await read(`id,a\n${'a","b\n'.repeat(5000)}1,x\n`)).toHaveLength(5001);
});

test('a long run of colons is no time of day', async () => {
  expect(await read(`id,seen\n1,2026-01-01 ${'1:'.repeat(MIB)}\n`)).toEqual([
    expect.stringMatching(/ISO 8601/),
  ]);
});

test('a long run of accents is a name like any other', async () => {
  expect(await read(`{"id":1,"a${'\u0301\u0323'.repeat(MIB)}":1}\n`)).toEqual([1]);
});

test('rows go on after one that is nested too deep', async () => {
  expect(await read(`[{"id":1,"a":${'[{"a":'.repeat(200)}1${'}]'.repeat(200)}},\n{"id":2}]`)).toEqual([
    '1: JSON is nested more than 100 levels deep',
    2,
  ]);
});

test('a row that fits a file but no message is not published', async () => {
  expect(await read(`id,a\n1,${'\\'.repeat(8 * MIB)}\n`)).toEqual(['2: it is over the limit of 16 MiB']);
});

test('a quote is waited for only up to the limit', async () => {
  const rows = `2,${'x'.repeat(MIB / 4)}\n`.repeat(65);
  const [first, ...rest] = await read(`id,a\n1,"x\n${rows}`);
  expect(first).toMatch(/^2: a quote is not closed within the limit of 16 MiB/);
  expect(rest).toEqual(Array.from({ length: 65 }, (_, at) => at + 3));
});

test.each([
  ['blank space', () => ' '.repeat(2 * MIB), /blank space/],
  ['an overlong header', () => `id,${'x'.repeat(2 * MIB)}\n1,2\n`, /first 2 MiB is a header/],
  [
    'gzip upon gzip',
    () => [1, 2, 3, 4, 5].reduce((bytes) => gzipSync(bytes), 'id\n1\n'),
    /gzipped more than 4/,
  ],
])('a file of %s is refused', async (_, content, fault) => {
  await expect(read(content())).rejects.toThrow(fault);
});

test('a header that is a table is no position, whatever its fields', () => {
  const odd = { toString: 1 };
  const headers = { 'x-rag-epoch': odd, 'x-rag-arrival': odd };
  expect(restoreStamp({ headers }, { epoch: 3 })).toEqual({ epoch: 3, arrival: undefined });
  expect(buildReplayHeaders({ 'x-rag-failed-at': odd })).toEqual({ 'x-rag-arrival': '0.0' });
});

test('a type for the column __proto__ is refused, not dropped', () => {
  expect(() => buildPipeline({ document: { types: JSON.parse('{"__proto__": "json"}') } })).toThrow(
    '__proto__',
  );
});
