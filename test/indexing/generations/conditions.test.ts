import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { formatRunSummary } from '../../../src/cli/output/run-summary.js';
import { removeReports, writeReport } from '../../../src/store/coordination/replica-reports.js';
import { changeState } from '../../../src/store/generations/pipeline-state.js';
import { mistralError } from '../../rig/embedding-server.js';
import { buildItem, editable, expectFresh, finish, finishUntil, itemsTo } from '../../support/generations.js';
import { generateHistory } from '../../support/history.js';
import { change, UNCHANGED } from '../../support/messages.js';
import { buildPipeline, tempFolder } from '../../support/pipeline.js';
import { createRandom } from '../../support/random.js';
import { exported, preparedRuntime, readChunks, search, take, toIds } from '../../support/runtime.js';
import { indexed, served } from '../../support/search.js';

const where = (condition, spec = {}) => ({ ...spec, document: { ...spec.document, where: condition } });
const below = (price: number, spec = {}) => where({ price: { lt: price } }, spec);
const shownIds = async (runtime) => toIds(await exported(runtime)).map(Number);
const chunkedIds = async ({ store: { db, tables } }, generation: number) =>
  (
    await db.query(`SELECT VALUE document.key FROM ${tables.text(generation)}, ${tables.vector(generation)}`)
  )[0];
const readStateRecord = async ({ store: { db, tables } }) =>
  (await db.query(`SELECT * OMIT id, version, last FROM ONLY ${tables.pipeline}:state`))[0];

test('a row leaves every generation while the provider is down, and enters with its large value', async () => {
  const { provider, edit } = await editable(2, below(10));
  await finishUntil(await edit({ embedding: { model: 'new-24' } }), ({ previous }) => previous);
  const runtime = await edit({ embedding: { model: 'third-16' } });
  const stopped = { stallTimeoutMs: 0, signal: new AbortController().signal, refused() {} };
  await runtime.planner.resolveDimension((await runtime.state()).next);
  await runtime.lifecycle.advance(await runtime.state(), stopped.signal);
  await runtime.drainPending((await runtime.state()).next, stopped);
  await runtime.lifecycle.advance(await runtime.state(), stopped.signal);
  expect((await runtime.state()).record.next.stage).toBe('merging');
  expect(await chunkedIds(runtime, 3)).toContain('1');

  provider.fault = () => mistralError(503, 'down');
  provider.requests.length = 0;
  await take(runtime, [
    change('u', 20, { ...buildItem(1), price: 50, body: UNCHANGED }),
    change('c', 20, buildItem(77)),
  ]);
  for (const generation of [1, 2, 3]) expect(await chunkedIds(runtime, generation)).toEqual(['0', '0']);
  expect(provider.requests).toEqual([]);
  expect(await runtime.summary()).toMatchObject({ documents: 1, leftOutRows: 2, pendingDocuments: 0 });

  provider.fault = undefined;
  await take(runtime, [change('u', 30, { ...buildItem(77), price: 5, body: UNCHANGED })]);
  await finishUntil(runtime, ({ next }) => !next);
  await expectFresh(runtime, [buildItem(0), { ...buildItem(77), price: 5 }]);
});

test('a row is not shown while a value that the condition tests is not known', async () => {
  const runtime = await preparedRuntime(buildPipeline(where({ 'attrs.hidden': { ne: true } })));
  await take(
    runtime,
    [1, 2].map((id) => change('u', 20, { id, title: 'boots', attrs: UNCHANGED })),
  );
  expect(await exported(runtime)).toEqual([]);
  expect(await runtime.summary()).toMatchObject({
    documents: 0,
    leftOutRows: 2,
    incompleteDocuments: 2,
    chunks: 0,
  });

  await take(
    runtime,
    [1, 2].map((id) => change('c', 10, { id, title: 'old', attrs: { hidden: id === 1 } })),
  );
  expect(toIds(await search(runtime, 'boots', { mode: 'keyword' }))).toEqual(['2']);
  expect(await runtime.summary()).toMatchObject({ documents: 1, leftOutRows: 1, incompleteDocuments: 0 });
});

test('no route shows a row that is left out', async () => {
  const row = (id: number, text: string, live = true) => ({ id, text, kind: 'a', live });
  const runtime = await indexed([row(1, 'wool socks'), row(2, 'embargoed socks')], {
    metadata: ['kind'],
    labels: { where: { live: true }, title: '{{text}}' },
  });
  const { call, url } = await served(runtime, { token: 'reader', writeToken: 'writer' });
  const [reader, writer] = ['reader', 'writer'].map((token) => ({ authorization: `Bearer ${token}` }));
  const find = (request) => call('POST', '/v1/search', request, reader);
  const read = (path: string) => call('GET', `/v1/documents${path}`, undefined, reader);
  const [typo, filtered] = [
    { query: 'embargod', mode: 'keyword' },
    { query: 'socks', filter: { kind: 'a' } },
  ];
  // These fill the caches.
  expect([toIds((await find(typo)).hits), (await find(filtered)).hits.length]).toEqual([['2'], 2]);

  const put = [row(2, 'embargoed socks', false), row(3, 'a tent')];
  expect(await call('POST', '/v1/documents', { put, wait: true }, writer)).toEqual({
    code: 200,
    results: [
      { id: '2', status: 'leftOut' },
      { id: '3', status: 'searchable' },
    ],
  });
  await call('PUT', '/v1/documents/1?table=drafts&wait=true', row(1, 'embargoed', false), writer);
  const answers = [
    await find(typo),
    await find(filtered),
    await find({ query: 'socks', mode: 'vector' }),
    await read('?id=1&id=2'),
    await read('?limit=2'),
    await read('?filter={"kind":{"ne":"b"}}'),
  ];
  expect(answers.map(({ hits, documents }) => toIds(hits ?? documents).join())).toEqual([
    '',
    '1,3',
    '1,3',
    '1',
    '1,3',
    '1,3',
  ]);
  const lines = await (await fetch(`${url}/v1/export`, { headers: reader })).text();
  expect(JSON.stringify(answers) + lines).not.toContain('embargoed');
  expect([await read('/2'), (await read('/1')).code]).toEqual([await read('/99'), 200]);
  expect(await call('GET', '/v1/status', undefined, reader)).toMatchObject({ documents: 2, leftOutRows: 2 });

  const { spec } = runtime.pipeline;
  const probe = { spec: where({ text: { contains: 'embargo' } }, spec) };
  expect(await call('POST', '/v1/plan', probe, reader)).toMatchObject({ code: 403 });
  expect(await call('POST', '/v1/plan', { spec }, reader)).toMatchObject({ code: 200, leftOutRows: 2 });
  expect(await call('POST', '/v1/plan', probe, writer)).toMatchObject({
    condition: { entering: 2, leaving: 2 },
  });
});

test('an edit does what its plan says, embeds only the rows that enter, and can be taken back', async () => {
  const { provider, first, edit, pipelineWith } = await editable(12, { document: { metadata: ['title'] } });
  const plain = await readStateRecord(first);
  await finish(await edit(below(8)));
  expect([await shownIds(first), provider.texts]).toEqual([[0, 1, 2, 3, 4, 5, 6, 7], []]);

  const edited = where({ price: { gte: 5, lt: 10 }, gone: null });
  expect(await first.planEdit(pipelineWith(edited).spec, { sample: 100, loadModel: false })).toMatchObject({
    action: 'none',
    condition: { entering: 2, leaving: 5 },
    documents: 5,
    leftOutRows: 7,
    work: [{ generation: 1, chunks: 2, embeddedChunks: 2 }],
    warnings: [
      { reason: 'ColumnMissing', message: expect.stringContaining('"gone" that spec.document.where') },
    ],
  });
  const runtime = await edit(edited);
  expect((await runtime.summary()).reshape).toEqual({ percent: 0, purging: false, retesting: true });
  await runtime.lifecycle.reshape(await runtime.state(), new AbortController().signal);
  expect(provider.texts).toEqual([]);
  expect(await runtime.summary()).toMatchObject({
    documents: 5,
    leftOutRows: 7,
    pendingDocuments: 2,
    reshape: undefined,
  });
  await finish(runtime);
  expect(provider.texts.map((text) => text.slice(0, 6)).sort()).toEqual(['item 8', 'item 9']);
  await expectFresh(runtime, itemsTo(12));

  const reordered = await edit(where({ gone: null, price: { lt: 10, gte: 5 } }));
  expect((await reordered.state()).record.retest).toBeUndefined();

  const without = await edit();
  await finish(without);
  await expectFresh(without, itemsTo(12));
  expect(toIds(await search(without, 'boots', { filter: { title: 'item 11' } }))).toEqual(['11']);
  expect([await readStateRecord(without), (await without.summary()).leftOutRows]).toEqual([plain, undefined]);
});

test('an edit outlives a crash, and holds for a replica with the old spec and a batch in flight', async () => {
  const { provider, first, edit } = await editable(3);
  await take(
    first,
    Array.from({ length: 250 }, (_, n) => change('c', 10, { id: n + 10, price: 50 })),
  );
  const [reached, declared] = [0, 1].map(() => {
    let resolve;
    return Object.assign(new Promise((given) => (resolve = given)), { resolve });
  });
  provider.fault = () => (reached.resolve(), declared);
  const inFlight = take(first, [change('u', 20, { ...buildItem(1), title: 'new', price: 50 })]);
  await reached;
  const runtime = await edit(below(10));
  await runtime.lifecycle.reshape(await runtime.state(), AbortSignal.abort());
  declared.resolve();
  await inFlight;
  expect((await runtime.summary()).reshape.percent).toBe(79);

  // The same replica, so that no lease has to lapse.
  await finish(runtime);
  await take(first, [change('c', 30, buildItem(500))]);
  expect(await shownIds(first)).toEqual([0, 2]);
  expect(await runtime.summary()).toMatchObject({ chunks: 2, leftOutRows: 252, reshape: undefined });
});

test('replicas of an earlier release are waited for, and then locked out', async () => {
  const { edit } = await editable(4);
  const runtime = await edit(below(2, { document: { metadata: ['price'] } }));
  await writeReport(runtime.store, 'old', { revision: '', states: {}, held: 0, reshapes: true });
  // It ends the rewrite that it knows.
  await changeState(runtime.store, await runtime.state(), { reshape: undefined });
  await finish(runtime);
  expect([(await readStateRecord(runtime)).format, (await runtime.summary()).reshape.retesting]).toEqual([
    1,
    true,
  ]);

  await removeReports(runtime.store, 'old');
  await finish(runtime);
  expect([(await readStateRecord(runtime)).format, await shownIds(runtime)]).toEqual([2, [0, 1]]);
  expect((await readStateRecord(await preparedRuntime(buildPipeline(below(2))))).format).toBe(2);
});

test('a misspelt column is named, though it leaves out every row', async () => {
  const { first } = await editable(2, where({ prise: { lt: 5 } }));
  expect((await first.summary()).warnings).toEqual([
    { reason: 'ColumnMissing', message: expect.stringMatching(/spec.document.where.*did you mean "price"/) },
    { reason: 'NoRowMatches', message: expect.any(String) },
  ]);
});

test("a file's rows are tested too, and the run's summary counts those left out", async () => {
  const file = join(tempFolder(), 'posts.csv');
  writeFileSync(file, 'id,title,status,deleted_at\n1,a,published,\n2,b,draft,\n3,c,published,2026-01-05\n');
  const runtime = await preparedRuntime(buildPipeline(where({ status: 'published', deleted_at: null })));
  const load = runtime.createFileLoader(
    { format: 'rows' },
    { error: expect.unreachable, warning: expect.unreachable },
  );
  await load.run({ files: [file], faults: [], warnings: [] }, new AbortController().signal);
  expect(await shownIds(runtime)).toEqual([1]);
  expect(await formatRunSummary(runtime, await runtime.summary(), load.counts, undefined, 0)).toContain(
    'The index has 1 document in 1 chunk.\nThe condition leaves out 2 rows.',
  );
});

/** Each with its meaning in plain code. `body` is the large value that updates leave out. */
const CONDITIONS = [
  [undefined, () => true],
  [{ title: { ne: null } }, ({ title }) => title !== null],
  [{ not: { body: { contains: 'amber' } } }, ({ body }) => !body.includes('amber')],
  [
    { or: [{ region: 'north' }, { body: { lt: 'c' } }] },
    ({ region, body }) => region === 'north' || body < 'c',
  ],
  [{ extra: null, id: { lt: 4 } }, ({ extra, id }) => extra === undefined && id < 4],
];

test.each([1, 2, 3, 4, 5, 6])(
  'shuffled events and edits end as indexing from scratch does (seed %i)',
  async (seed) => {
    const random = createRandom(seed);
    const { messages, rows } = generateHistory(random);
    const { edit, pipelineWith } = await editable(0, {
      document: { key: ['region', 'id'], metadata: ['title'] },
    });
    const replicas = [await edit()];
    const queue = random.scrambled(messages);
    const [last, passes] = CONDITIONS[1 + (seed % 4)];
    // Some events come after the last edit has been applied, so that no retest can mend what they do.
    const late = queue.splice(0, seed > 2 ? 40 : 0);
    while (queue.length > 0) {
      const work = [0, 1].map(() => take(random.pick(replicas), queue.splice(0, 8)));
      if (random.chance(0.5)) work.push(finish(replicas[0]));
      replicas.push(await edit(where(queue.length > 0 ? random.pick(CONDITIONS)[0] : last)));
      await Promise.all(work);
    }
    await finishUntil(replicas[0], ({ record }) => record.retest === undefined);
    while (late.length > 0)
      await Promise.all([0, 1].map(() => take(random.pick(replicas), late.splice(0, 4))));

    const kept = rows.filter(({ columns }) => passes(columns));
    const fresh = await preparedRuntime(buildPipeline(pipelineWith().spec));
    await take(
      fresh,
      kept.map(({ table, columns }) => change('c', 10, columns, { table })),
    );
    expect(await exported(replicas[0])).toEqual(await exported(fresh));
    expect(await readChunks(replicas[0])).toEqual(await readChunks(fresh));
    expect(await replicas[0].summary()).toMatchObject({
      documents: kept.length,
      leftOutRows: rows.length - kept.length,
      incompleteDocuments: 0,
      pendingDocuments: 0,
    });
  },
);
