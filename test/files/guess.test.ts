import { join } from 'node:path';
import { expect, test } from 'vitest';
import { guessFromFile } from '../../src/files/guess/guess-from-file.js';
import { looksLikeTable } from '../../src/files/guess/looks-like-table.js';
import { fixture, readFileRows, writeFiles } from '../support/files.js';
import { buildPipeline } from '../support/pipeline.js';

const write = (content) => join(writeFiles({ input: content }), 'input');
const times = (length: number, make) => Array.from({ length }, (_, n) => make(n));

async function guess(content, key?: string[]) {
  const warnings = [];
  const path = write(Array.isArray(content) ? JSON.stringify(content) : content);
  const document = await guessFromFile(path, key, { warn: (text) => warnings.push(text) });
  buildPipeline({ document });
  return { ...document, warnings };
}

test('a title is searched even if it is the key, and one of them is a number', async () => {
  const films = [
    { Title: 'Harbour Lights', Year: 1998, Genre: 'Drama' },
    { Title: 'Copper Moon', Year: 2004, Genre: 'Drama' },
    { Title: 1812, Year: 2004, Genre: 'Comedy' },
  ];
  expect(await guess(films)).toMatchObject({
    key: ['Title'],
    template: '{{Title}}',
    metadata: ['Year', 'Genre'],
  });
});

test('names and prose go into the template, and addresses and ids stay out', async () => {
  const letter = (n) => String.fromCharCode(97 + (n % 26)) + String.fromCharCode(97 + Math.floor(n / 26));
  const books = times(40, (n) => ({
    ref: `5f0c2a9e-41d7-4c55-9b1e-${String(n).padStart(12, '0')}`,
    blurb: `A winter that was spent among the reed beds, part ${n}`,
    author: n % 2 ? 'Ann Vale' : 'Bo Marsh',
    translator: `Cy Mo${letter(n)}`,
    title: `Book ${n}`,
    imageUrl: `https://images.example.com/books/covers/large/1447303603/original/${n}.jpg`,
    link: `https://example.com/books/${n}`,
    contact: `${letter(n)}@example.com`,
    checksum: `${n}e`.repeat(40),
    vector: [n, 0.5],
    shelf: n % 2 ? 'travel' : 'nature',
    remarks: null,
    apiKey: 'k',
  }));
  expect(await guess(books)).toEqual({
    key: ['ref'],
    template: '{{title}}\n\n{{author}}\n\n{{translator}}\n\n{{blurb}}',
    title: '{{title}}',
    url: '{{link}}',
    metadata: ['author', 'shelf'],
    exclude: ['apiKey'],
    warnings: [],
  });
});

test.each([
  ['html', '<p>Wax the <b>boots</b>.</p>'],
  ['html', 'Wax the boots.<br>Dry them.'],
  ['markdown', '## Care\n\nWax the boots.<br>Dry them.'],
  ['markdown', 'See [the guide](https://example.com).'],
  ['richText', { type: 'doc', content: [] }],
  ['richText', '{"root":{"children":[]}}'],
  ['richText', { ops: [{ insert: 'Wax\n' }] }],
  ['richText', [{ type: 'paragraph', children: [{ text: 'Wax' }] }]],
  [undefined, 'If a < b and b > c, use List<String> or 2 ** 8. We are # 1.'],
])('%s is recognised in %j', async (format, body) => {
  const { template, formats } = await guess([{ id: 1, body }]);
  expect([template, formats?.body]).toEqual(['{{body}}', format]);
});

test('paths lead into objects and through lists', async () => {
  const places = times(2, (id) => ({
    id,
    properties: { title: `Hut ${id}`, beds: 4, password: 'x' },
    reviews: [{ body: '<p>Warm</p>' }],
  }));
  expect(await guess(JSON.stringify({ type: 'FeatureCollection', features: places }))).toMatchObject({
    template: '{{properties.title}}\n\n{{reviews.body}}',
    formats: { 'reviews.body': 'html' },
    metadata: ['properties.beds'],
  });
});

test('where no column is unique a pair is the key, and a price is none', async () => {
  const csv = 'country,year,price\nChad,2020,1.5\nChad,2021,2.5\nPeru,2020,3.5\n';
  expect(await guess(csv)).toMatchObject({ key: ['country', 'year'], warnings: [] });
  expect((await guess(csv, ['price'])).key).toEqual(['price']);
  await expect(guess(csv, ['sku'])).rejects.toThrow('The columns are country, year, price');
});

test("where no pair is either, the row's number is, and a bad row keeps its own", async () => {
  const csv = 'author,quote\nAnn,Walk on\nAnn,Rest,well\nAnn,Walk on\n';
  const { warnings, ...document } = await guess(csv);
  expect(document).toMatchObject({ key: ['__row'], template: '{{author}}\n\n{{quote}}' });
  expect(warnings).toEqual([expect.stringContaining('line 3'), expect.stringContaining('the key is __row')]);
  for (const manifest of [document, { key: ['__row'] }])
    expect((await readFileRows(csv, manifest)).rows.map((row) => row.__row)).toEqual([1, undefined, 3]);
});

test('the key and the types are tested beyond the sample', async () => {
  const csv = `id,sku,size,age\n${times(1500, (n) => `${n % 1400},s${n},${n < 1400 ? 1 : 1.5},${n < 1400 ? 1 : 'NA'}`).join('\n')}`;
  const { key, types } = await guess(csv);
  expect([key, types]).toEqual([['sku'], { id: 'integer', size: 'decimal' }]);
});

test('workbooks and Parquet files are guessed from, and years may head columns', async () => {
  expect(await guess(fixture('products.xlsx'))).toMatchObject({
    key: ['ID'],
    template: '{{Title}}',
    types: { Sold: 'timestamp' },
  });
  expect(await guess(fixture('types.parquet'))).toMatchObject({ key: ['id'], template: '{{title}}' });
  expect((await guess('name,2020,2021\nChad,5,6\n')).metadata).toEqual(['2020', '2021']);
});

test.each([
  [true, 'id\ttitle\n1\tBoots\n2\tSocks\n'],
  [true, '{"id":1,"title":"Boots"}\n'],
  [false, 'Boots\n\nWax the boots before a wet hike.\nDry them slowly.\n'],
  [false, 'Wax the boots, then rest them.\nDry them, but slowly.\n'],
])('whether a text file is a table is %s for %j', async (table, text) => {
  expect(await looksLikeTable(write(text), undefined)).toBe(table);
});

test('a title may have markup, and a price its thousands set apart', async () => {
  const csv = 'id,title,price\n1,<b>Boots</b>,"1,299.90"\n2,Stove,12.50\n';
  expect(await guess(csv)).toMatchObject({
    title: '{{title}}',
    metadata: ['price'],
    types: { price: 'decimal' },
  });
});
