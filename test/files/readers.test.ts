import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { ManifestColumnMatcher } from '../../src/files/match-column-names.js';
import { getKnownColumns } from '../../src/indexing/events/row.js';
import { readFileEvents } from '../../src/indexing/events/decode-file.js';
import { buildPipeline, tempFolder } from '../support/pipeline.js';

const { spec } = buildPipeline({
  document: {
    template: '{{title}}',
    types: { price: 'decimal', sold: 'date', in_stock: 'boolean' },
    exclude: ['cost'],
  },
});

/** Each record's columns, or its line and fault. */
async function read(content, options = {}, name = 'rows.txt') {
  const path = join(tempFolder(), name);
  writeFileSync(path, content);
  const records = [];
  const stamp = () => ({ epoch: 0, arrival: { turn: 1, index: 1 } });
  for await (const { line, value } of readFileEvents(path, spec, { format: 'rows', ...options }, stamp)) {
    records.push(
      value instanceof Error
        ? `${line}: ${value.describe()}`
        : Object.fromEntries(getKnownColumns(value.row)),
    );
  }
  return records;
}

const ROWS = [
  { id: '007', title: 'Größe, "groß"\nzwei', price: 1299.9, note: null },
  { id: '2', title: 'Café €', price: null, note: 'x' },
];
const CSV = 'id,title,price,note,cost\n007,"Größe, ""groß""\nzwei",1299.90,,5\n2,Café €,,x,6\n';
const delimited = (by) => CSV.replace(/,(?! )/g, by);
const JSONL = ROWS.map((row) => `${JSON.stringify(row)}\n`).join('');

test.each([
  ['clean CSV', CSV],
  ['a byte-order mark', `\uFEFF${CSV}`],
  ['UTF-16', iconv.encode(delimited('\t'), 'utf-16le', { addBOM: true })],
  ['UTF-16, big-endian and unmarked', iconv.encode(CSV, 'utf-16be')],
  ['a named code page', iconv.encode(CSV, 'windows-1252'), { encoding: 'windows-1252' }],
  ['semicolons and decimal commas', delimited(';').replace('1299.90', '1.299,90')],
  ['a sep= line', `sep=|\n${delimited('|')}`],
  ['CRLF', CSV.replaceAll('\n', '\r\n')],
  ['CR', CSV.replaceAll('\n', '\r')],
  ['blank rows', `\n${CSV.replace('\n2', '\n\n,,,,\n  \n2')}\n\n`],
  ['a title above the header', `Stock list; id, 5" nails\nid\n,,,,\n${CSV}`],
  ['other letter case', CSV.replace(/.*/, 'ID,Title,PRICE,Note,Cost')],
  ['padding', delimited(', ')],
  ['a delimiter after each row', CSV.replace(/(cost|5|6)\n/g, '$1,\n')],
  ['the header twice', CSV.replace('\n2', '\nid,title,price,note,cost\n2')],
  ['no last newline', CSV.trim()],
  ['gzip', gzipSync(CSV)],
  ['JSON Lines', `\uFEFF\r\n${JSONL.replaceAll('\n', '\r\n\r\n')}`],
  ['a JSON array', JSON.stringify(ROWS)],
  [
    'an indented JSON array in UTF-16',
    iconv.encode(JSON.stringify(ROWS, null, 2), 'utf-16le', { addBOM: true }),
  ],
  ['indented objects', ROWS.map((row) => JSON.stringify(row, null, 2)).join('\n')],
  ['JSON with other letter case', JSONL.replace(/"\w+":/g, (name) => name.toUpperCase())],
])('%s gives the same rows', async (_, content, options = {}) => {
  expect(await read(content, options)).toEqual(ROWS);
});

test.each([
  [
    'CSV',
    (rows) =>
      `id,title\n${rows.map(({ id, title }) => `${id},"${title.replaceAll('"', '""')}"`).join('\r\n')}`,
  ],
  ['a JSON array', (rows) => JSON.stringify(rows)],
])('%s is read right across the edges of reads', async (_, format) => {
  const rows = Array.from({ length: 9000 }, (_, n) => ({
    id: String(n),
    title: `日本🥾 \\"]},${'é'.repeat(n % 13)}\nend`,
  }));
  expect(await read(format(rows))).toEqual(rows);
});

const good = (id) => ({ id, title: 'ok' });
const fault = (pattern) => expect.stringMatching(pattern);

test.each([
  [
    'id,title\n1,ok\n2,a,b\n3\n,x\n4,ok',
    [
      good('1'),
      fault(/^3: .*3 fields and the header 2/),
      fault(/^4: .*1 fields/),
      fault(/^5: .*"id" is empty/),
      good('4'),
    ],
  ],
  ['id,title\n1,"never closed\n2,ok\n3,"ok"\n', [fault(/^2: a quote is not closed/), good('2'), good('3')]],
  ['id,title\n1,"never closed\n2,"nor this\n3,ok', [fault(/^2: a quote/), fault(/^3: a quote/), good('3')]],
  ['id,title\n1,5" nail\n', [{ id: '1', title: '5" nail' }]],
  [
    Buffer.from('id,title\n1,ok\n2,Café\n', 'latin1'),
    [good('1'), fault(/^3: .*not UTF-8.*--encoding windows-1252.*Caf\?/)],
  ],
  [
    'id,price\n1,cheap\n2,"1,234"\n3,"1,234.5"',
    [
      fault(/^2: .*"price" is not a number.*cheap/),
      fault(/^3: .*--decimal-mark.*1,234/),
      { id: '3', price: 1234.5 },
    ],
  ],
  ['id\tprice\n1\t12,50\n2\t1.299', [{ id: '1', price: 12.5 }, fault(/^3: .*--decimal-mark/)]],
  ['id,title,note\n1,5" nail,"one\n2,two,three"', [{ id: '1', title: '5" nail', note: 'one\n2,two,three' }]],
  ['id,title,"Unit\nsize"\n1,ok,3', [{ ...good('1'), 'Unit\nsize': '3' }]],
  ['id,title\n1,ok\nID,Title', [good('1')]],
  [
    '[\n{"id":"0",\n{"id":"0,"a":1},\n{"id":"1","title":"ok"}\n]',
    [fault(/^2: not valid/), fault(/^3: not valid/), good('1')],
  ],
  ['id;price\n1;1.234', [fault(/^2: .*--decimal-mark/)]],
  [
    'id,sold\n1,01/02/2026\n2,31/1/2026\n3,1.2.2026',
    [fault(/^2: .*--date-order/), { id: '2', sold: '2026-01-31' }, { id: '3', sold: '2026-02-01' }],
  ],
  [
    '{"id":"0","title":\n{"id":"1","title":"ok"}\n[2]\n',
    [fault(/^1: not valid JSON/), good('1'), fault(/^3: .*one JSON object/)],
  ],
  [
    '[\n{"id":1,,},\n7,\n{"id":"1","title":"ok"},\n{"id":',
    [fault(/^2: not valid JSON/), fault(/^3: /), good('1'), fault(/^5: .*never closed/)],
  ],
])('a bad row is reported with its line, and the others are read (%#)', async (content, records) => {
  expect(await read(content)).toEqual(records);
});

test('a header with spaces for underscores is matched', async () => {
  expect(await read('ID,In Stock\n1,yes')).toEqual([{ id: '1', in_stock: true }]);
});

test('a header is matched to the columns of a condition, a format, a title, a URL and a path', () => {
  const document = {
    template: '{{text}}',
    where: { in_stock: true },
    formats: { long_text: 'html' },
    title: '{{full_name}}',
    url: '{{web_page}}',
    metadata: ['more_facts.colour'],
  };
  const matcher = new ManifestColumnMatcher(buildPipeline({ document }).spec);
  expect(matcher.resolve(['In Stock', 'Long Text', 'Full Name', 'Web Page', 'More Facts']).join()).toBe(
    'in_stock,long_text,full_name,web_page,more_facts',
  );
});

test('options settle what is ambiguous', async () => {
  const options = { decimalMark: ',', dateOrder: 'mdy' };
  expect(await read('id;price;sold\n1;1.234;01/02/2026', options)).toEqual([
    { id: '1', price: 1234, sold: '2026-01-02' },
  ]);
});

test.each([
  [' \n', 'the file is empty'],
  ['sku,title\n1,a', 'a header with the key column "id"'],
  ['id,title,title\n1,a,b', 'the header has "title" twice'],
  ['PK\x03\x04', 'damaged, or not an Excel workbook'],
  ['{"topic":"t","body":null}', '--input-format messages'],
  ['{"products":[{"sku":1}]}', 'the rows are inside "products"'],
])('the file %j is refused with its cause', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});
