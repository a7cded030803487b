import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { fixture, readFileRows } from '../support/files.js';

test('numbers and times stay exact, also within lists and maps', async () => {
  const { rows, json } = await readFileRows(fixture('types.parquet'));
  expect(rows).toEqual([
    {
      id: '9007199254740993',
      title: 'Größe 🥾',
      unsigned: '18446744073709551615',
      price: '12345678901234567890.1234567891',
      weight: 1.1,
      day: '2024-02-29',
      at: '2024-02-29T12:34:56.123456789Z',
      local: '2024-02-29T12:34:56.123',
      time: '12:34:56.000001',
      bytes: '/wA=',
      offers: [{ cost: 0.1 }, null],
      sold: { north: '2020-01-02' },
    },
    {
      id: 2,
      title: null,
      unsigned: 0,
      price: -0.3,
      weight: 'NaN',
      day: '1969-12-31',
      at: '1969-12-31T23:59:59.999999999Z',
      local: null,
      time: null,
      bytes: 'plain',
      offers: [],
      sold: null,
    },
  ]);
  expect(json[0]).toContain('{"id":9007199254740993,');
});

test.each([
  ['as it is', fixture('codecs.parquet')],
  ['gzipped', gzipSync(fixture('codecs.parquet'))],
])('each codec and row group is read from a file %s', async (_, content) => {
  const codecs = ['none', 'snappy', 'gzip', 'brotli', 'zstd', 'lz4'];
  const buildRow = (id) => ({
    id,
    ...Object.fromEntries(codecs.map((name) => [name, `${name} ${id} `.repeat(5)])),
  });
  expect(await readFileRows(content)).toMatchObject({
    rows: [0, 1, 2, 3, 4].map(buildRow),
    lines: [1, 2, 3, 4, 5],
  });
});

test('a file that is cut short, or lacks the key, is refused once', async () => {
  const content = fixture('codecs.parquet');
  await expect(readFileRows(content.subarray(0, -10))).rejects.toThrow('damaged, or not a Parquet file');
  await expect(readFileRows(content, { key: ['sku'] })).rejects.toThrow(
    /lacks the key column "sku".*are id, none/,
  );
});

test('a page that the library would never finish is refused', async () => {
  const content = fixture('codecs.parquet');
  content[53] = 0;
  const later = setTimeout;
  const hurried = vi.spyOn(globalThis, 'setTimeout').mockImplementation((run, ms) => later(run, ms / 20));
  onTestFinished(() => hurried.mockRestore());
  await expect(readFileRows(content)).rejects.toThrow(/damaged.*rows 1 to \d were not decoded in 10 s/);
});

test('a header may start as Parquet does', async () => {
  expect((await readFileRows('PAR1,id\nx,1\n')).rows).toEqual([{ PAR1: 'x', id: '1' }]);
});
