import { expect, test } from 'vitest';
import { readFileRows } from '../support/files.js';

const readIds = async (text: string) => (await readFileRows(text)).rows.map(({ id }) => id);

test.each([
  ['a sum', 'id,price\na,1.10\nb,2.20\nTotal,3.30'],
  ['a sum with decimal commas', 'id;price\na;1.000,5 €\nb;2 €\nSumme:;1.002,50 €'],
  ['a label in another column', 'id,title,n\na,x,1\nb,y,2\n,Grand total,3'],
  ['a subtotal too', 'id,n\na,1\nb,2\nSubtotal,3\nTOTAL,3'],
])('a row of totals is left out: %s', async (_, text) => {
  expect(await readIds(text)).toEqual(['a', 'b']);
});

test('a label among numbers needs no sum, and the line is named', async () => {
  expect(await readFileRows('id,title\n1,Boots\nTotal,\n')).toMatchObject({
    rows: [{ id: '1', title: 'Boots' }],
    warnings: ['line 3: left out, as it is a row of totals'],
  });
});

test.each([
  ['its figure is no sum', 'id,revenue\na,1\nb,2\nTotal,4'],
  ['it has text of its own', 'id,seat,revenue\na,x,1\nb,y,2\nTotal,Paris,3'],
  ['it is one of a list of words', 'id\na\nb\nTotal'],
])('a row named Total is kept if %s', async (_, text) => {
  expect(await readIds(text)).toEqual(['a', 'b', 'Total']);
});
