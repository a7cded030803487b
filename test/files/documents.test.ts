import { execFileSync } from 'node:child_process';
import { readFileSync, symlinkSync, truncateSync } from 'node:fs';
import { dirname, join } from 'node:path';
import zlib, { deflateSync } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { crc32 } from '../../src/files/crc32.js';
import { FOLDER_DOCUMENT } from '../../src/files/documents/document-types.js';
import { readDocument } from '../../src/files/documents/read-document.js';
import { listInputFiles } from '../../src/files/list-input-files.js';
import { ROOT } from '../rig/system.js';
import { fixture, writeFiles, zip } from '../support/files.js';
import { chunkMarkup } from '../support/markup.js';
import { buildPipeline } from '../support/pipeline.js';

const parse = (document = {}) => buildPipeline({ document }).spec.document;
const list = (paths: string[], document: object = FOLDER_DOCUMENT) => listInputFiles(paths, parse(document));
const listKeys = async (...paths: string[]) => (await list(paths)).files.map((file) => file.key ?? file);

async function read(name: string, content, options = {}, document: object = FOLDER_DOCUMENT) {
  const [file] = (await list([writeFiles({ [name]: content })], document)).files;
  return (await readDocument(file, parse(document), options)).value;
}

test('a file is a row, with its front matter apart from its text', async () => {
  const text = '\uFEFF---\r\ntitle: Boots\r\ntags: [wax]\r\nid: 9007199254740993\r\n---\r\nWax them.\r\n';
  expect(await read('care/boots.md', text)).toEqual({
    path: 'care/boots.md',
    folder: 'care',
    type: 'markdown',
    modified: expect.stringMatching(/^\d{4}-.*Z$/),
    title: 'Boots',
    heading: 'Boots',
    frontmatter: { title: 'Boots', tags: ['wax'], id: '9007199254740993' },
    markdown: 'Wax them.\n',
    html: null,
    text: null,
  });
});

test.each([
  ['a.md', '# The **best** [boots](b.md)\n', { title: 'The best boots', heading: null }],
  ['a.md', '```sh\n# a comment\n```\n', { title: 'a', heading: 'a' }],
  [
    'a.md',
    '---\nA line between rules\n---\n',
    { frontmatter: null, markdown: '---\nA line between rules\n---\n' },
  ],
  ['a.HTM', '<title>Boots &amp;\n socks</title><h1>Care</h1>', { title: 'Boots & socks', heading: null }],
  ['a.html', '<svg><title>Logo</title></svg><h1>Care</h1>', { title: 'Care' }],
  [
    'a.html',
    Buffer.from('<meta charset="iso-8859-1">Caf\xe9 \x80', 'latin1'),
    { html: expect.stringContaining('Café €') },
  ],
  ['a.txt', Buffer.from('\uFEFFCafé', 'utf16le'), { text: 'Café' }],
  ['a.txt', '', { text: '' }],
])('%s is read (%#)', async (name, content, row) => {
  expect(await read(name, content)).toMatchObject(row);
});

test('--encoding leaves the files that are UTF-8 alone', async () => {
  for (const saved of ['utf8', 'latin1'] as const)
    expect((await read('a.txt', Buffer.from('Café', saved), { encoding: 'windows-1252' })).text).toBe('Café');
});

test("a PDF's lines become paragraphs, and a Word file keeps its headings and tables", async () => {
  expect(await read('stove.pdf', fixture('stove.pdf'))).toMatchObject({
    title: 'stove',
    text: 'Light the stove in the open, and keep the canister upright while it burns.\n\n# 2 fuel <b>only</b>\n\nLet it cool.',
  });
  expect(await read('guide.docx', fixture('guide.docx'))).toMatchObject({
    title: 'Care guide',
    html: expect.stringMatching(
      /^<h1>Care guide<\/h1><h2>Leather<\/h2><p>Wax the boots &amp; .*<table>.*27 cm/,
    ),
  });
});

test.each([
  ['---\n\ntítulo: a\ntitle: >\n  Dry\n  boots\n...\n', 'Dry boots'],
  ["---\ntitle: 'Ann''s boots' # draft\n---\n", "Ann's boots"],
  ['---\ntitle: Boots: a guide\n---\n', 'Boots: a guide'],
  ['---\ntitle: 1984\n---\n', '1984'],
  ['+++\ntitle = "Boots"\n[params]\n+++\n', 'Boots'],
])('a file and a column agree on the front matter %j', async (start, title) => {
  expect(await read('a.md', `${start}Wax.`)).toMatchObject({ title, markdown: 'Wax.' });
  expect(await chunkMarkup('markdown', `${start}Wax.`)).toEqual([`${title}\n\nWax.`]);
});

const word = (paragraph: string) =>
  zip({
    'word/document.xml': `<w:document xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main" xmlns:m="m"><w:body><w:p>${paragraph}</w:p></w:body></w:document>`,
  });

test("a Word file's equations are text", async () => {
  const m = (name: string, inner: string) => `<m:${name}>${inner}</m:${name}>`;
  const run = (text: string) => m('r', m('t', text));
  const power = m('sSup', m('e', run('x')) + m('sup', run('2')));
  const fraction = m('f', m('num', run('a+b')) + m('den', run('c')));
  const equation = m('oMathPara', m('oMath', power + run('&lt;') + fraction));
  expect((await read('a.docx', word(equation))).html).toBe('<p>x^2&lt;(a+b)/c</p>');
});

test.each([
  ['a.docx', 'has no text', word('')],
  ['a.md', 'not valid YAML', '---\ntags: [wax\n---\n'],
])('%s is read with the warning that it %s', async (name, message, content) => {
  const warnings = [];
  await read(name, content, { warn: (warning) => warnings.push(warning) });
  expect(warnings).toEqual([expect.stringContaining(message)]);
});

test('a Word file is read on a Node that has no crc32', async () => {
  const builtIn = vi.spyOn(zlib, 'crc32', 'get').mockReturnValue(undefined);
  onTestFinished(() => builtIn.mockRestore());
  expect(crc32(Buffer.from('6789'), crc32(Buffer.from('12345'), 0))).toBe(0xcbf43926);
  expect((await read('a.docx', fixture('guide.docx'))).title).toBe('Care guide');
});

test('text that a PDF gives no letters for is reported', async () => {
  const warnings = [];
  const { text } = await read('a.pdf', fixture('unmapped.pdf'), {
    warn: (warning) => warnings.push(warning),
  });
  expect([text, warnings]).toEqual(['Boots', [expect.stringContaining('East Asian font')]]);
});

const pdfBomb = () =>
  Buffer.concat([
    Buffer.from('%PDF-1.4\n1 0 obj\n<<>>\nstream\n'),
    deflateSync(deflateSync(Buffer.alloc(129 * 2 ** 20), { level: 1 })),
    Buffer.from('\nendstream'),
  ]);

test.each([
  ['a.pdf', 'has no text', () => fixture('scan.pdf')],
  ['a.pdf', 'needs a password', () => fixture('locked.pdf')],
  ['a.pdf', 'damaged, or not a PDF', () => 'Not found'],
  ['a.pdf', 'zip bomb', pdfBomb],
  ['a.docx', 'damaged, or not a Word file', () => fixture('products.xlsx')],
  ['a.docx', 'zip bomb', () => zip({ 'word/document.xml': Buffer.alloc(17 * 2 ** 20) })],
  [
    'a.docx',
    'too many bytes',
    () => zip({ 'word/document.xml': 'x'.repeat(99) }, (part) => ({ ...part, size: 9 })),
  ],
  ['a.doc', 'a password or the old .doc format', () => Buffer.from('d0cf11e0a1b11ae1', 'hex')],
  ['a.txt', '--encoding windows-1252', () => Buffer.from('Café', 'latin1')],
  ['a.md', 'not text', () => 'ELF\0\0\0\0'],
])('%s is refused with its cause: %s', async (name, message, make) => {
  await expect(read(name, make())).rejects.toThrow(message);
});

test('a file over the limit is refused unread', async () => {
  const [file] = (await list([writeFiles({ 'a.txt': '' })])).files;
  truncateSync(file.path, 2 ** 32);
  await expect(readDocument(file, parse(FOLDER_DOCUMENT), {})).rejects.toThrow('over the limit of 16 MiB');
});

test('a folder is walked once, without hidden files, pipes or loops', async () => {
  const names = [
    'z/b.md',
    'a.txt',
    '.git/x.md',
    '.x.md',
    '~$a.docx',
    'node_modules/x.md',
    'logo.png',
    'rows.csv',
  ];
  const outer = writeFiles(
    Object.fromEntries(
      [...names.map((name) => `docs/${name}`), 'more/c.md', 'x.md'].map((name) => [name, '']),
    ),
  );
  const root = join(outer, 'docs');
  const links = {
    'z/loop': '..',
    up: '..',
    alias: 'z',
    extra: '../more',
    'same.txt': 'a.txt',
    'gone.md': 'nowhere',
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(root, name));
  execFileSync('mkfifo', [join(root, 'pipe.txt')]);
  const { files, faults, warnings } = await list([root]);
  expect(files.map(({ key }) => key)).toEqual(['a.txt', 'same.txt', 'z/b.md', 'extra/c.md']);
  expect(faults).toMatchObject([{ key: 'gone.md', text: expect.stringContaining('no such file') }]);
  expect(warnings).toEqual([{ path: root, text: 'left out 2 files of other types (.csv, .png)' }]);
});

test('keys start at the folder that holds all the input', async () => {
  const root = writeFiles({ 'a/x.md': '', 'a/e\u0301.txt': '', 'b/x.md': '' });
  expect(await listKeys(`${root}/b/../a/`)).toEqual(['é.txt', 'x.md']);
  expect(await listKeys(`${root}/a/x.md`, `${root}/a`)).toEqual(['x.md', 'é.txt']);
  expect(await listKeys(`${root}/a/x.md`, `${root}/b`)).toEqual(['a/x.md', 'b/x.md']);
});

test('a .txt file holds rows unless the manifest is for a folder', async () => {
  const path = join(writeFiles({ 'rows.txt': '' }), 'rows.txt');
  expect((await list([path], { key: ['path'], template: '{{text}}' })).files).toEqual([path]);
  expect(await listKeys(path)).toEqual(['rows.txt']);
});

test('a manifest that would lose content is told so', async () => {
  const root = writeFiles({ 'a.md': '', 'b.html': '' });
  expect(
    (await list([root], { key: ['path'], template: '{{markdown}}' })).warnings.map(({ text }) => text),
  ).toEqual([
    expect.stringContaining('formats lacks "markdown: markdown"'),
    expect.stringContaining('template lacks {{html}}'),
  ]);
  await expect(list([root], { template: '{{body}}' })).rejects.toThrow('names none of');
  await expect(list([root], { key: ['title'] })).rejects.toThrow('key must be [path]');
});

test('with no template, the key is the path and nothing that a touch changes is text', async () => {
  const row = await read('a.txt', 'Wax', {}, {});
  expect(Object.entries(row).filter(([, value]) => value !== null)).toEqual([
    ['id', 'a.txt'],
    ['title', 'a'],
    ['text', 'Wax'],
  ]);
});

test("no reader's library is loaded before a file needs it", () => {
  const files = new Set(
    ['consume', 'operator', 'run'].map((name) => join(ROOT, `src/cli/commands/${name}.ts`)),
  );
  const packages = new Set<string>();
  for (const file of files)
    for (const [, name] of readFileSync(file, 'utf8').matchAll(
      /^(?:import|export) (?!type )[^;(]*from '(.+)';/gm,
    ))
      if (name.startsWith('.')) files.add(join(dirname(file), name.replace(/js$/, 'ts')));
      else packages.add(name);
  expect(packages).toContain('csv-parse/sync');
  expect(
    [...packages].filter((name) => /unpdf|mammoth|hyparquet|yauzl|saxes|htmlparser2/.test(name)),
  ).toEqual([]);
});
