import fc from 'fast-check';
import { expect, test } from 'vitest';
import { WrapperScanner } from '../../src/files/json-wrapper.js';
import { readFileRows } from '../support/files.js';
import { runs } from '../support/fuzz.js';

const ROWS = [
  { id: 1, title: 'Boots "]}', sizes: [{ id: 40 }] },
  { id: 2, title: 'Socks' },
];
const LIST = JSON.stringify(ROWS);
const read = (text: string, options = {}) => readFileRows(text, { template: '{{title}}' }, options);

test.each([
  ['on one line', `{"products":${LIST}}`],
  ['a row to a line', `{"products":[${ROWS.map((row) => JSON.stringify(row)).join(',\n')}]}\n`],
  ['indented', JSON.stringify({ products: ROWS }, null, 2)],
  ['among other members', `{"note":"[{","ids":[1],"links":[{"href":"a"}],"products":${LIST},"page":{"n":1}}`],
  ['deeper down', `{"data":{"total":2,"\\u0069tems":${LIST}}}`],
])('wrapped rows are read: %s', async (_, text) => {
  expect(await read(text)).toMatchObject({ rows: ROWS, warnings: [] });
});

test('a row with a list in it stays a row', async () => {
  const row = { id: 7, title: 'Order', lines: ROWS };
  expect(await read(JSON.stringify(row))).toMatchObject({
    rows: [row],
    warnings: [expect.stringContaining('read as one row')],
  });
  expect((await read(`{"id":1,"lines":${LIST}}\n{"id":2}`)).rows).toEqual([
    { id: 1, lines: ROWS },
    { id: 2 },
  ]);
});

test('the list that fits the manifest best is taken, and a tie is left to the user', async () => {
  expect(await read(`{"id":"export","brands":[{"id":9}],"products":${LIST}}`)).toMatchObject({
    rows: ROWS,
    warnings: [expect.stringContaining('taken from "products"')],
  });
  const tie = `{"new":${LIST},"old":{"rows":[{"id":3,"title":"Clogs"}]}}`;
  await expect(read(tie)).rejects.toThrow('any of "new", "old.rows"; name one with --rows-at');
  expect((await read(tie, { rowsAt: 'old.rows' })).rows).toEqual([{ id: 3, title: 'Clogs' }]);
  await expect(read(tie, { rowsAt: 'rows' })).rejects.toThrow('no object has a list there; there is "new"');
});

test("an API's pages, one after another, are read with --rows-at", async () => {
  const pages = ROWS.map((row) => JSON.stringify({ items: [row] })).join('\n');
  await expect(read(pages)).rejects.toThrow('if the rows are inside "items", name that with --rows-at');
  expect(await read(pages, { rowsAt: 'items' })).toMatchObject({ rows: ROWS, lines: [1, 2] });
});

test('a bad row is reported with its line, and damage that may hide rows fails the file', async () => {
  const { rows } = await read('{\n"products":[\n{"id":1,,},\n{"id":2}\n]}');
  expect(rows).toEqual(['3: not valid JSON', { id: 2 }]);
  await expect(read('{"products":[{"id":1},{"id":2}')).rejects.toThrow('cut short');
  await expect(read('{"products":[{"id":1}],\n{"id":2}]}')).rejects.toThrow(
    'line 2: the JSON around the rows',
  );
});

test('a wrapper may be longer than a row', async () => {
  const gap = ' '.repeat(17 * 2 ** 20);
  expect((await read(`{"rows":[{"id":1},${gap}{"id":2}]}`)).rows).toEqual([{ id: 1 }, { id: 2 }]);
});

test('the list is cut out whole, wherever reads end', () => {
  const property = fc.property(
    fc.jsonValue(),
    fc.array(fc.jsonValue()),
    fc.integer({ min: 1, max: 9 }),
    (other, rows, length) => {
      const text = JSON.stringify({ before: other, data: { rows }, after: other }, null, length % 2);
      const scanner = new WrapperScanner('data.rows');
      let kept = '';
      for (let at = 0; at < text.length; at += length) kept += scanner.scan(text.slice(at, at + length));
      expect([JSON.stringify(JSON.parse(kept)), scanner.open, scanner.brokenAt]).toEqual([
        JSON.stringify(rows),
        false,
        undefined,
      ]);
    },
  );
  fc.assert(property, runs(100));
});
