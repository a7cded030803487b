import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { project, startRagctl } from '../support/cli.js';
import { fixture, writeFiles } from '../support/files.js';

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

test('a title is passed over, a code stays text, and a key that cannot be guessed is the row number', async () => {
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
    status: 0,
    stdout: expect.stringContaining('- __row'),
    stderr: expect.stringContaining('name a better key with --key'),
  });
  expect(parse((await init(pairs, '--key', 'a', 'b')).stdout).spec.document.key).toEqual(['a', 'b']);
});

test('a folder is indexed with the manifest for one of its files, and a bad name stays text', async () => {
  const folder = writeFiles({
    'note.md': '# Boots\n\nWax them.\n',
    'x\u001B[2J\nerror.pdf': fixture('scan.pdf'),
  });
  const { stdout, stderr } = await init(`${folder}/note.md`);
  expect(stderr).toContain('this is not a table');
  expect(
    await project({ document: parse(stdout).spec.document }).ragctl('run', ['--input', folder, '--prune']),
  ).toEqual({
    status: 1,
    stdout: expect.stringMatching(/1 applied, 1 file not read\.\n.*\nThe index has 1 document in 1 chunk/),
    stderr: `error: ${folder}/x\\u001b[2J\\nerror.pdf: this PDF has no text; if it is a scan, run OCR on it first\n`,
  });
});

test('flags for rows are said to do nothing with a folder', async () => {
  const folder = writeFiles({ 'note.md': '# Boots\n' });
  expect((await init(folder, '--encoding', 'latin1', '--key', 'id')).stderr).toBe(
    'warning: --key does nothing with documents, whose key is their path\n',
  );
});
