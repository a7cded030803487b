import { renameSync, rmSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { FOLDER_DOCUMENT } from '../../../src/files/documents/document-types.js';
import { listInputFiles } from '../../../src/files/list-input-files.js';
import { fixture, writeFiles } from '../../support/files.js';
import { buildPipeline, mistral } from '../../support/pipeline.js';
import { exported, preparedRuntime, readChunks, search, toIds } from '../../support/runtime.js';

const start = (spec = {}) =>
  preparedRuntime(buildPipeline({ source: { format: 'json' }, document: FOLDER_DOCUMENT, ...spec }));

/** Loads and prunes, as `ragctl run --prune` does. */
async function load(runtime, ...paths: string[]) {
  const errors: string[] = [];
  const reporter = {
    error: ({ path }, text) => errors.push(`${path.split('/').at(-1)}: ${text}`),
    warning() {},
  };
  const loader = runtime.createFileLoader({ format: 'rows' }, reporter);
  await loader.run(await listInputFiles(paths, runtime.pipeline.spec.document), new AbortController().signal);
  return { errors, pruned: await loader.prune(), ids: toIds(await exported(runtime)) };
}

test('markup guides the chunks, and plain text is left as it is', async () => {
  const runtime = await start();
  const folder = writeFiles({
    'boots.md': '# Boots\n\n## Care\n\nWax **well**.',
    'guide.docx': fixture('guide.docx'),
    'notes.txt': '# 1 tip: use List<String> and *stars*',
    'stove.pdf': fixture('stove.pdf'),
    'tent.html': '<title>Tent</title><script>track()</script><h2>Pegs</h2><p>Eight &amp; two</p>',
  });
  expect((await load(runtime, folder)).errors).toEqual([]);
  expect((await readChunks(runtime)).texts.map((chunk) => chunk.at(-1))).toEqual([
    'Boots > Care\n\nWax well.',
    'Care guide > Leather\n\nWax the boots & let them rest.\n\nSize | Length\n42 | 27 cm',
    'notes\n\n# 1 tip: use List<String> and *stars*',
    expect.stringContaining('\n# 2 fuel <b>only</b>\n'),
    'Tent > Pegs\n\nEight & two',
  ]);
  expect(await search(runtime, 'canister')).toMatchObject([{ id: 'stove.pdf', title: 'stove' }]);
});

test('a second run embeds only what changed, and follows moves and deletions', async () => {
  const server = await mistral();
  const runtime = await start({ embedding: server.embedding });
  const folder = writeFiles({
    'a.md': '# A\n\nBoots',
    'b.txt': 'Socks',
    'c.html': '<h1>C</h1>Hat',
    'd.pdf': fixture('stove.pdf'),
    'sub/e.txt': 'Map',
  });
  await load(runtime, folder);
  const before = server.texts.length;

  writeFiles({ 'a.md': '# A\n\nClogs' }, folder);
  renameSync(join(folder, 'b.txt'), join(folder, 'sub/b.txt'));
  rmSync(join(folder, 'c.html'));
  utimesSync(join(folder, 'd.pdf'), 1, 1);
  expect(await load(runtime, folder)).toEqual({
    errors: [],
    pruned: 2,
    ids: ['a.md', 'd.pdf', 'sub/b.txt', 'sub/e.txt'],
  });
  expect(server.texts.slice(before)).toEqual([expect.stringContaining('Clogs')]);
});

test('what cannot be read is named and keeps its documents, while the rest is pruned', async () => {
  const runtime = await start();
  const shared = writeFiles({ 'deep/map.txt': 'Contours' });
  const folder = writeFiles({
    'a.pdf': fixture('stove.pdf'),
    'b.docx': fixture('guide.docx'),
    'shared.txt': 'Gone',
    'z.txt': 'Old',
  });
  symlinkSync(shared, join(folder, 'shared'));
  await load(runtime, folder);

  writeFiles(
    {
      'a.pdf': fixture('scan.pdf'),
      'b.docx': 'half saved',
      'new.pdf': fixture('locked.pdf'),
      'z.txt': 'Fresh',
    },
    folder,
  );
  for (const path of [shared, join(folder, 'shared.txt')]) rmSync(path, { recursive: true });
  expect(await load(runtime, folder)).toEqual({
    errors: [/^shared: /, /^a.pdf: .*no text/, /^b.docx: .*damaged/, /^new.pdf: .*password/].map((pattern) =>
      expect.stringMatching(pattern),
    ),
    pruned: 1,
    ids: ['a.pdf', 'b.docx', 'shared/deep/map.txt', 'z.txt'],
  });
  expect(toIds(await search(runtime, 'canister contours fresh')).sort()).toEqual([
    'a.pdf',
    'shared/deep/map.txt',
    'z.txt',
  ]);

  for (const name of ['a.pdf', 'shared']) rmSync(join(folder, name));
  expect(await load(runtime, folder)).toMatchObject({ pruned: 2, ids: ['b.docx', 'z.txt'] });
});

test('an empty folder prunes nothing', async () => {
  const runtime = await start();
  await load(runtime, writeFiles({ 'a.txt': 'Boots' }));
  expect(await load(runtime, writeFiles({}))).toEqual({
    errors: [expect.stringContaining('has no Markdown, text, HTML, PDF or Word file')],
    pruned: undefined,
    ids: ['a.txt'],
  });
});

test('rows are numbered on from one file to the next', async () => {
  const runtime = await start({ document: { key: ['__row'], template: '{{quote}}' } });
  const folder = writeFiles({
    'a.csv': 'quote\nWalk on\nWalk on\n',
    'b.json': '{"quotes":[{"quote":"Rest"}]}',
  });
  expect((await load(runtime, join(folder, 'a.csv'), join(folder, 'b.json'))).ids).toEqual(['1', '2', '3']);
});
