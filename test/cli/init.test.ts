import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { project, startRagctl } from '../support/cli.js';

const init = (path: string, ...args: string[]) => startRagctl(['init', '--input', path, ...args]).done;

test("the catalogue's manifest is guessed, and indexes it", async () => {
  const { metadata, spec } = parse((await init('examples/catalogue/products.csv')).stdout);
  expect([metadata.name, spec.document]).toMatchObject([
    'products',
    {
      key: ['id'],
      template: '{{title}}\n\n{{description}}',
      types: { price: 'decimal', in_stock: 'boolean', released: 'date' },
    },
  ]);
  const { ragctl } = project({ document: spec.document });
  expect(
    (await ragctl('run', ['--input', `${process.cwd()}/examples/catalogue/products.csv`])).stdout,
  ).toContain('300 documents');
});

test('a title is passed over, a code stays text, and a key that cannot be guessed is asked for', async () => {
  const { write } = project();
  const sheet = write(
    'Price List.csv',
    'Our prices\n\nName;SKU;Zip;Cost\nBoots, dry, warm;B1;007;1,50\nStove;S1;007;2\n',
  );
  expect(parse((await init(sheet)).stdout)).toMatchObject({
    metadata: { name: 'price-list' },
    spec: {
      document: { key: ['SKU'], template: '{{Name}}', metadata: ['Zip', 'Cost'], types: { Cost: 'decimal' } },
    },
  });
  const pairs = write('pairs.jsonl', '{"a": 1, "b": 1}\n{"a": 1, "b": 2}\n{"a": 2, "b": 1}\n');
  expect(await init(pairs)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('name the key with --key. The columns are a, b'),
  });
  expect(parse((await init(pairs, '--key', 'a', 'b')).stdout).spec.document.key).toEqual(['a', 'b']);
});
