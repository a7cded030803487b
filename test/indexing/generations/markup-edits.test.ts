import { expect, test } from 'vitest';
import { buildRecipe } from '../../../src/api/recipe.js';
import { findSpecWarnings } from '../../../src/api/spec-warnings.js';
import { buildIntegrityCheck, parseStoredRow } from '../../../src/indexing/verify/document-integrity.js';
import { removeReports, writeReport } from '../../../src/store/coordination/replica-reports.js';
import { scanDocumentRecords } from '../../../src/store/documents/scan-records.js';
import { editable, expectFresh, finish, finishBuild } from '../../support/generations.js';
import { change } from '../../support/messages.js';
import { buildPipeline } from '../../support/pipeline.js';
import { search, take, toIds } from '../../support/runtime.js';

const ROWS = [
  {
    id: 'a b/c?',
    title: 'Caf&eacute; <b>boots</b>',
    body: '<h2>Care</h2><p style="color:red">Wax <b>butter</b>milk.</p><h2>Fit</h2><p>Snug.</p>',
    attrs: { colour: 'blue' },
    tags: [{ name: 'dry' }, { name: ['warm', 'light'] }, {}],
  },
  { id: 'rope', title: null, body: 'A red rope.', attrs: { colour: 'red' }, tags: [] },
];

async function start(document = {}) {
  const index = await editable(0, { document });
  await take(
    index.first,
    ROWS.map((row) => change('c', 10, row)),
  );
  index.provider.texts.length = 0;
  return index;
}

const find = (runtime, query: string, options = {}) =>
  search(runtime, query, { mode: 'keyword', ...options });
const plan = (runtime, { spec }) => runtime.planEdit(spec, { sample: 100, loadModel: false });

/** What verify would find wrong with each document. */
async function findDamage(runtime) {
  const state = await runtime.state();
  const check = await buildIntegrityCheck(state);
  const found = [];
  for await (const page of scanDocumentRecords(runtime.store, state.serving.number))
    for (const records of page)
      found.push(check(records, records.document, parseStoredRow(records.document)));
  return found;
}

test('a format builds the generation that plan foresees and verify accepts, and embeds only what differs', async () => {
  const { provider, first, edit, pipelineWith } = await start();
  const changes = { document: { formats: { body: 'html', title: 'html' } } };
  expect(await plan(first, pipelineWith(changes))).toMatchObject({
    action: 'build',
    changes: ['spec.document.formats'],
    work: [{ chunks: 4, embeddedChunks: 3 }],
  });
  const runtime = await edit({ ...changes, generations: { keepPreviousSeconds: 0 } });
  await finishBuild(runtime);
  expect(provider.texts.sort()).toEqual(['Café boots', 'Care\n\nWax buttermilk.', 'Fit\n\nSnug.']);
  expect(toIds(await find(runtime, 'red'))).toEqual(['rope']);
  expect(await findDamage(runtime)).toEqual([undefined, undefined]);
  expect(await plan(runtime, pipelineWith(changes))).toMatchObject({ action: 'none', work: [] });

  await finish(runtime);
  provider.texts.length = 0;
  const edited = { ...ROWS[0], body: ROWS[0].body.replace('red', 'green').replace('Snug', 'Roomy') };
  await take(runtime, [change('u', 20, edited)]);
  expect(provider.texts).toEqual(['Fit\n\nRoomy.']);
  await expectFresh(runtime, [edited, ROWS[1]]);
});

test('metadata takes paths into JSON and through lists', async () => {
  const { first } = await start({ metadata: ['attrs.colour', 'tags.name', 'tags.0.name', 'tags.nmae'] });
  const hits = await find(first, 'red', { filter: { 'attrs.colour': 'blue', 'tags.name': 'warm' } });
  expect(hits.map(({ metadata }) => metadata)).toEqual([
    { 'attrs.colour': 'blue', 'tags.name': ['dry', 'warm', 'light'], 'tags.0.name': 'dry', 'tags.nmae': [] },
  ]);
  expect((await first.summary()).warnings.map(({ message }) => message)).toEqual([
    expect.stringContaining('no row has the column or path "tags.nmae"'),
  ]);
});

test('an index that stored null for a path is rewritten, and its template keeps its text', async () => {
  const { provider, first, edit } = await start({
    template: '{{body}}{{tags.nothing}}',
    metadata: ['attrs.colour'],
  });
  const { db, tables } = first.store;
  await db.query(`UPDATE ${tables.pipeline}:state SET shape.derived = NONE;
    UPDATE ${tables.generation} SET recipe.throughLists = NONE, recipe.template = '{{body}}{{tags.name}}';
    UPDATE ${tables.document} SET metadata = '{"attrs.colour":null}', filter = {version: 2, entries: []}`);
  const runtime = await edit({ document: { template: '{{body}}{{tags.name}}' } });
  await finishBuild(runtime);
  expect(toIds(await find(runtime, 'red', { filter: { 'attrs.colour': 'red' } }))).toEqual(['rope']);
  expect([provider.texts, (await runtime.state()).record.last]).toEqual([[], 1]);
  expect(await findDamage(runtime)).toEqual([undefined, undefined]);

  const edited = await edit({ document: { template: '{{body}} {{tags.name}}' } });
  await finishBuild(edited);
  expect(toIds(await find(edited, 'warm'))).toEqual([ROWS[0].id]);
});

test('a title and a URL come with hits, and an edit of them embeds nothing', async () => {
  const { provider, first, edit, pipelineWith } = await start({ formats: { title: 'html' } });
  const document = { title: '{{title}}', url: 'https://shop.example/{{id}}?q={{id}}&t={{tags.name}}' };
  const readLabels = async (runtime) =>
    (await find(runtime, 'red')).map(({ id, title, url, metadata }) => [id, title, url, metadata]).sort();
  const unlabeled = ROWS.map(({ id }) => [id, undefined, undefined, {}]);
  expect(await plan(first, pipelineWith({ document }))).toMatchObject({
    action: 'none',
    relabeled: ['title', 'url'],
  });

  const runtime = await edit({ document });
  await writeReport(runtime.store, 'old', { revision: '', states: {}, held: 0, reshapes: true });
  await finish(runtime);
  expect([await readLabels(runtime), await findDamage(runtime)]).toEqual([unlabeled, [undefined, undefined]]);
  await removeReports(runtime.store, 'old');
  await finishBuild(runtime);
  expect(await readLabels(runtime)).toEqual([
    [ROWS[0].id, 'Café boots', 'https://shop.example/a%20b/c%3F?q=a%20b%2Fc%3F&t=dry', {}],
    unlabeled[1],
  ]);
  expect(await findDamage(runtime)).toEqual([undefined, undefined]);
  expect((await (await edit({ document })).state()).record.reshape).toBeUndefined();

  const { db, tables } = runtime.store;
  await db.query(`UPDATE ${tables.document} SET metadata = string::replace(metadata, 'boots', 'shoes')`);
  expect(await findDamage(runtime)).toEqual(['its metadata is not that of its columns', undefined]);
  await finishBuild(await edit());
  expect([await readLabels(runtime), provider.texts, (await runtime.state()).record.last]).toEqual([
    unlabeled,
    [],
    1,
  ]);
});

test('an edit of the title that is undone halfway leaves no document with it', async () => {
  const { first, edit } = await start({ url: '{{attrs.colour}}' });
  await edit({ document: { title: '{{body}}' } });
  await take(first, [change('u', 20, ROWS[1])]);
  expect(await find(first, 'rope')).toMatchObject([{ title: 'A red rope.', url: 'red' }]);
  await edit();
  await finishBuild(await edit());
  expect((await find(first, 'rope')).map(({ title, url }) => [title, url])).toEqual([[undefined, 'red']]);
});

test('a manifest without the fields has the recipe that it had', () => {
  const { spec } = buildPipeline({ document: { template: '{{a}}', formats: {}, title: '{{a.b}}' } });
  expect(Object.keys(buildRecipe(spec))).toEqual([
    'template',
    'chunking',
    'embedding',
    'vectorIndex',
    'fullText',
    'analysis',
  ]);
});

test.each([
  [{ formats: { body: 'xml' } }, 'spec.document.formats.body'],
  [{ title: '{{a' }, 'spec.document.title: a "{{" has no closing'],
  [{ url: 'https://a.example/{id}' }, 'spec.document.url: names no column'],
  [{ title: '{{a.b}}', exclude: ['A'] }, 'spec.document.title: uses "a", which spec.document.exclude'],
  [{ formats: { 'a.b': 'html' }, exclude: ['a'] }, 'spec.document.formats: uses "a"'],
])('%j is refused', (document, message) => {
  expect(() => buildPipeline({ document })).toThrow(message);
});

test.each([
  [
    { template: '{{a.b}}', formats: { a: 'html', 'a.c': 'html' } },
    'spec.document.formats does nothing for "a.c"',
  ],
  [{ metadata: ['a.b'], exclude: ['a'] }, 'spec.document.metadata does nothing for "a.b"'],
  [{ url: '{{host}}/{id}' }, 'spec.document.url has {id}'],
])('%j is warned of', (document, message) => {
  expect(findSpecWarnings(buildPipeline({ document }).spec)).toMatchObject([
    { message: expect.stringContaining(message) },
  ]);
});
