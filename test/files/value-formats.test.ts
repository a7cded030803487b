import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createRenderer } from '../../src/indexing/documents/render.js';
import { getKnownColumns } from '../../src/indexing/events/row.js';
import { FileCheck } from '../../src/indexing/events/check-file-against-manifest.js';
import { readFileEvents } from '../../src/indexing/events/decode-file.js';
import { buildPipeline, tempFolder } from '../support/pipeline.js';

async function read(content: string, document = {}, options = {}) {
  const { spec } = buildPipeline({ document });
  const path = join(tempFolder(), 'rows.txt');
  writeFileSync(path, content);
  const [check, rows, keys] = [new FileCheck(spec, 'rows'), [], []];
  const stamp = () => ({ epoch: 0, arrival: { turn: 1, index: 1 } });
  for await (const { value } of readFileEvents(path, spec, { format: 'rows', ...options }, stamp)) {
    check.observe(value);
    rows.push(value instanceof Error ? value.describe() : Object.fromEntries(getKnownColumns(value.row)));
    keys.push(value.key?.text);
  }
  return { rows, keys, check };
}

const lines = (...rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');

test.each([
  ['date', '25/11/2023', { dateOrder: 'dmy' }, '2023-11-25'],
  ['date', '01/02/2026', { dateOrder: 'mdy' }, '2026-01-02'],
  ['date', '01/02/2026', {}, expect.stringContaining('give --date-order')],
  ['timestamp', '25.11.2023 1:30 PM', {}, '2023-11-25T13:30:00'],
  ['timestamp', '2023-11-25T10:00:00+01:00', { dateOrder: 'dmy' }, '2023-11-25T09:00:00Z'],
  ['decimal', '1.299,90', {}, 1299.9],
  ['decimal', '1.234', {}, 1.234],
  ['decimal', '1.234', { decimalMark: ',' }, 1234],
  ['decimal', '1,234', {}, expect.stringContaining('give --decimal-mark')],
  ['string', '25/11/2023', { dateOrder: 'dmy' }, '25/11/2023'],
])('the %s %s with %j is read alike from JSON and CSV', async (type, text, options, expected) => {
  for (const content of [lines({ id: 1, x: text }), `id,x\n1,"${text}"\n`]) {
    const [row] = (await read(content, { types: { x: type } }, options)).rows;
    expect(row.x ?? row).toEqual(expected);
  }
});

test("JSON's own numbers are not respelt, and the texts in a list are", async () => {
  const content = lines({ id: 1, x: 1.234 }, { id: 2, x: ['1,5', 1.234, null] });
  const { rows } = await read(content, { types: { x: 'decimal' } }, { decimalMark: ',' });
  expect(rows.map(({ x }) => x)).toEqual([1.234, [1.5, 1.234, null]]);
});

test('an option never turns a JSON key that is valid as written into another', async () => {
  const content = lines({ id: '1.000' }, { id: '12' });
  const { rows, keys } = await read(content, { types: { id: 'integer' } }, { decimalMark: ',' });
  expect([rows[0], keys[1]]).toEqual([expect.stringContaining('can be read in two ways'), '12']);
});

test('an excluded column, or the filler of a delete, fails no row', async () => {
  const types = { born: 'date' };
  for (const content of [lines({ id: '1', born: '01/02/1990' }), 'id,born\n1,01/02/1990\n'])
    expect((await read(content, { types, exclude: ['born'] })).rows).toEqual([{ id: '1' }]);
  expect((await read(lines({ id: 1, born: '01/02/1990', __deleted: true }), { types })).keys).toEqual(['1']);
});

test.each([
  ['id,t\n1.0,a\n2.0,b\n', {}, ['1.0', '2.0'], '"1.0" is another document than "1"'],
  ['id;t\n7,00;a\n', {}, ['7,00'], '"7,00" is another document than "7"'],
  [lines({ id: '1.0' }), {}, ['1.0'], 'saved as floats'],
  ['a,b\nx,1.0\n', { key: ['a', 'b'] }, ['["x","1.0"]'], 'the key column "b"'],
  ['id,t\n1.23457E+11,a\n', {}, ['1.23457E+11'], 'may have lost digits'],
  ['id,t\n1.0,a\n1.1,b\n', {}, ['1.0', '1.1'], undefined],
  ['id,t\n1.0,a\n', { types: { id: 'string' } }, ['1.0'], undefined],
  ['id,t\n1.0,a\n', { types: { id: 'integer' } }, ['1'], undefined],
  ['{"id":1.0}\n', {}, ['1'], undefined],
])('%j with %j has the keys %j, and warns: %s', async (content, document, expected, warning) => {
  const { keys, check } = await read(content, document);
  expect([keys, check.warnings([])]).toEqual([expected, warning ? [expect.stringContaining(warning)] : []]);
});

test.each(['\r\n', '\r', '\r\r\n'])('%j in a quoted field is a line feed, in keys too', async (end) => {
  const { rows, keys } = await read(`id,title${end}"a${end}b","Trail${end}boots"${end}`);
  expect([keys, rows[0].title]).toEqual([['a\nb'], 'Trail\nboots']);
});

test('a line end that JSON spells out is kept, and gives the same text as in CSV', async () => {
  const [row] = (await read(lines({ id: 1, title: 'Trail\r\nboots' }))).rows;
  expect(row.title).toBe('Trail\r\nboots');
  expect(createRenderer('{{title}}', ['id'])(new Map(Object.entries(row)))).toBe('Trail\nboots');
});

test('a file may lack an excluded column that other input had, but not have it misspelt', async () => {
  const exclude = ['email'];
  const [lacking, misspelt] = [
    await read('id,t\n1,a\n', { exclude }),
    await read('id,emial\n1,a\n', { exclude }),
  ];
  expect([lacking.check.warnings([]).length, lacking.check.warnings(exclude)]).toEqual([1, []]);
  expect(misspelt.check.warnings(exclude)).toEqual([expect.stringContaining('did you mean "emial"')]);
});
