import { describe, expect, test } from 'vitest';
import { parseSearchRequest } from '../../../src/search/request.js';
import { mistralError } from '../../rig/embedding-server.js';
import { until } from '../../rig/system.js';
import { captureMessages } from '../../support/captures.js';
import { generateHistory } from '../../support/history.js';
import { change, keyChange, plain, UNCHANGED } from '../../support/messages.js';
import { mistral, buildPipeline } from '../../support/pipeline.js';
import { createRandom } from '../../support/random.js';
import {
  readChunks,
  readIndexCounts,
  exported,
  toIds,
  preparedRuntime,
  search,
  take,
} from '../../support/runtime.js';

const document = { template: '{{title}}\n\n{{body}}', metadata: ['price'] };
const row = (id, body, extra = {}) => ({ id, title: `item ${id}`, body, ...extra });
const results = (outcomes) => outcomes.map(({ result }) => result);

async function setUp(spec = {}) {
  const provider = await mistral();
  const pipeline = buildPipeline({ document, embedding: provider.embedding, ...spec });
  return { provider, pipeline, runtime: await preparedRuntime(pipeline) };
}

async function workOffPending(runtime) {
  const options = { batchSize: 8, leaseSeconds: 60, signal: new AbortController().signal, refused() {} };
  await until('no pending documents', async () => {
    await runtime.pending.pass((await runtime.state()).serving, options);
    return (await readIndexCounts(runtime)).pending === 0;
  });
}

test('three replicas on a scrambled history build the index that its tables give from scratch', async () => {
  const provider = await mistral({ dimension: 8 });
  const spec = { document: { ...document, key: ['region', 'id'] }, embedding: provider.embedding };
  for (let seed = 0; seed < 8; seed++) {
    const random = createRandom(seed);
    const { messages, rows } = generateHistory(random, { steps: 120 });
    const pipeline = buildPipeline(spec);
    const replicas = await Promise.all([1, 2, 3].map(() => preparedRuntime(pipeline)));
    const queue = random.scrambled(messages);
    await Promise.all(
      [...replicas, ...replicas].map(async (replica) => {
        while (queue.length > 0) await take(replica, queue.splice(0, 1 + random.below(8)));
      }),
    );

    const fresh = await preparedRuntime(buildPipeline(spec));
    await take(
      fresh,
      rows.map(({ table, columns }) => change('c', 10, columns, { table })),
    );
    expect(await exported(fresh)).toHaveLength(rows.length);
    expect(await exported(replicas[0]), `seed ${seed}`).toEqual(await exported(fresh));
    expect(await readChunks(replicas[0]), `seed ${seed}`).toEqual(await readChunks(fresh));
  }
});

describe('what is embedded', () => {
  test('an update outside the template makes no call and rewrites no chunk', async () => {
    const { provider, runtime } = await setUp();
    await take(runtime, [change('c', 10, row(1, 'dry feet', { price: 5 }))]);
    provider.requests.length = 0;
    runtime.metrics.chunkWrites.reset();
    await take(runtime, [change('u', 20, row(1, UNCHANGED, { price: 7 }))]);
    expect(provider.requests).toEqual([]);
    expect((await runtime.metrics.chunkWrites.get()).values.map(({ value }) => value)).toEqual([0, 0]);
    expect(await search(runtime, 'feet')).toMatchObject([{ id: '1', metadata: { price: 7 } }]);
  });

  test('another replica reuses stored vectors, for a copy and across a key change', async () => {
    const { provider, pipeline, runtime } = await setUp();
    const text = { title: 'same', body: 'words' };
    await take(runtime, [change('c', 10, { id: 1, ...text })]);
    const other = await preparedRuntime(pipeline);
    for (const message of keyChange(20, { id: 1 }, { id: 2 }, { ...text, body: UNCHANGED }))
      await take(other, [message]);
    await take(other, [change('c', 30, { id: 3, ...text })]);
    expect(provider.texts).toEqual(['same\n\nwords']);
    expect(toIds(await search(other, 'words', { mode: 'vector' }))).toEqual(['2', '3']);
  });

  test('a stored vector is found wherever its text stands in a batch of new ones', async () => {
    const { provider, pipeline, runtime } = await setUp({ document: { template: '{{body}}' } });
    const known = [0, 31, 32, 99];
    const rowsAt = (places, first) => places.map((n) => change('c', first + n, row(first + n, `text ${n}`)));
    await take(runtime, rowsAt(known, 1));
    await take(await preparedRuntime(pipeline), rowsAt([...Array(100).keys()], 1000));
    expect(provider.texts).toHaveLength(100);
  });

  test('an edit of one paragraph embeds the chunks near it', async () => {
    const { provider, pipeline, runtime } = await setUp({ chunking: { maxTokens: 40 } });
    const paragraphs = Array.from(
      { length: 30 },
      (_, n) => `Paragraph ${n} has a first sentence. It has a second one about ${n}.`,
    );
    await take(runtime, [change('c', 10, row(1, paragraphs.join('\n\n')))]);
    provider.texts.length = 0;
    await take(await preparedRuntime(pipeline), [
      change('u', 20, row(1, paragraphs.with(15, 'Zebras graze.').join('\n\n'))),
    ]);
    expect(provider.texts.length).toBeLessThanOrEqual(3);
    expect(await search(runtime, 'zebras', { mode: 'keyword' })).toHaveLength(1);
    expect(await search(runtime, '15', { mode: 'keyword' })).toEqual([]);
  });

  test('a row with no text has no chunks', async () => {
    const { runtime } = await setUp();
    await take(runtime, [change('c', 10, row(1, 'text'))]);
    await take(runtime, [change('u', 20, { id: 1, title: null, body: ' ' })]);
    expect(await readChunks(runtime)).toEqual({ texts: [], vectors: [] });
    expect(await readIndexCounts(runtime)).toMatchObject({ documents: 1, chunks: 0 });
  });
});

describe('what is stored', () => {
  test('no excluded column, and nothing of a deleted row', async () => {
    const { runtime } = await setUp({ document: { ...document, exclude: ['cost'] } });
    await take(runtime, [
      change('c', 10, row(1, 'kept', { cost: 'hidden' })),
      change('c', 11, row(2, 'erased', { price: 'erased' })),
    ]);
    await take(runtime, [change('d', 20, { id: 2 })]);
    const { db, tables } = runtime.store;
    const everything = JSON.stringify(await db.query(`SELECT * FROM ${tables.document}, ${tables.text(1)}`));
    expect(everything).toContain('kept');
    expect(everything).not.toMatch(/hidden|erased/);
    expect(results(await take(runtime, [change('u', 15, row(2, 'late'))]))).toEqual(['stale']);
    expect(toIds(await exported(runtime))).toEqual(['1']);
  });

  test('text that looks like SurrealQL stays data', async () => {
    const { runtime } = await setUp({
      document: { template: '{{body}}', metadata: ['a`; REMOVE TABLE x', '__proto__'] },
    });
    const ids = ['user:1', '⟩; DELETE x; --', '\'"\\\0', '', '🥾'];
    const columns = (id) => ({
      id,
      body: `user:1 \0 \uD800 ${id}`,
      'a`; REMOVE TABLE x': id,
      ['__proto__']: { big: 1e300 },
    });
    await take(
      runtime,
      ids.map((id) => change('c', 10, columns(id))),
    );
    expect(
      new Map((await exported(runtime)).map((line) => [line.id, Object.entries(line.columns).sort()])),
    ).toEqual(new Map(ids.map((id) => [id, Object.entries(columns(id)).sort()])));
    expect(toIds(await search(runtime, '"; DELETE', { filter: { 'a`; REMOVE TABLE x': 'user:1' } }))).toEqual(
      ['user:1'],
    );
  });

  test('two tables keep their own rows, and a truncate takes one', async () => {
    const { runtime } = await setUp();
    for (const message of captureMessages('tour-envelope.jsonl')) await take(runtime, [message]);
    const shared = (await exported(runtime)).filter(({ id }) => ['1', '2'].includes(id));
    expect(shared.map(({ table, id }) => `${table} ${id}`)).toEqual([
      'shop.public.other 2',
      'shop.public.products 2',
    ]);
  });

  test.each([
    [{ tablePerRoutingKey: true }, (table, row) => ({ ...plain(row), routingKey: table })],
    [{}, (table, row) => plain({ ...row, __table: table })],
  ])('plain documents of two tables are kept apart (%#)', async (source, message) => {
    const { runtime } = await setUp({ source: { format: 'json', ...source } });
    await take(runtime, [
      message('a', { id: 1 }),
      message('b', { id: 1 }),
      message('b', { id: 1, __deleted: true }),
    ]);
    expect(await exported(runtime)).toMatchObject([{ table: 'a', id: '1' }]);
  });

  test('a document with an unknown value is indexed without it, counted, and healed', async () => {
    const { runtime } = await setUp();
    await take(runtime, [change('u', 20, row(1, UNCHANGED))]);
    expect(await readIndexCounts(runtime)).toMatchObject({ documents: 1, incomplete: 1 });
    expect(await search(runtime, 'item')).toMatchObject([{ text: 'item 1' }]);
    await take(runtime, [change('c', 10, row(1, 'found'))]);
    expect(await readIndexCounts(runtime)).toMatchObject({ documents: 1, incomplete: 0 });
    expect(await search(runtime, 'item')).toMatchObject([{ text: 'item 1\n\nfound' }]);
  });
});

describe('races', () => {
  /** Takes a message in, and holds it at the provider while `meanwhile` runs on another replica. */
  async function race(message, meanwhile) {
    const { provider, pipeline, runtime } = await setUp();
    const other = await preparedRuntime(pipeline);
    provider.fault = async (input) => {
      if (input[0] === 'probe') return;
      provider.fault = undefined;
      await take(other, meanwhile);
    };
    await take(runtime, [message]);
    return runtime;
  }

  test('a batch that a truncate overtakes brings no row back', async () => {
    const runtime = await race(change('c', 10, row(1, 'old')), [change('t', 20, null)]);
    expect([await exported(runtime), await readChunks(runtime)]).toEqual([[], { texts: [], vectors: [] }]);
  });

  test('a batch that a newer change overtakes loses to it', async () => {
    const runtime = await race(change('c', 10, row(1, 'old')), [change('u', 20, row(1, 'new'))]);
    expect((await readChunks(runtime)).texts.map((chunk) => chunk.at(-1))).toEqual(['item 1\n\nnew']);
  });

  test('a sweep that was cut short is finished later', async () => {
    const { pipeline, runtime } = await setUp();
    await take(
      runtime,
      Array.from({ length: 450 }, (_, id) => change('c', 10, { id, title: 'same' })),
    );
    const { db } = runtime.store;
    let commits = 0;
    const dying = {
      queryWithRetry: (...call) => db.queryWithRetry(...call),
      async query(...call) {
        if (commits > 0) throw new Error('killed');
        const result = await db.query(...call);
        if (call[1]?.updated) commits++;
        return result;
      },
    };
    await expect(
      take(await preparedRuntime(pipeline, { db: dying }), [change('t', 20, null)]),
    ).rejects.toThrow('killed');
    expect((await readIndexCounts(runtime)).documents).toBe(250);
    await runtime.truncator.resume();
    expect(await readIndexCounts(runtime)).toMatchObject({ documents: 0, chunks: 0 });
  });
});

describe('when the provider fails', () => {
  test('documents wait as pending, old chunks serve, and deletes go through', async () => {
    const { provider, runtime } = await setUp();
    await take(runtime, [change('c', 10, row(1, 'before')), change('c', 11, row(2, 'doomed'))]);
    provider.fault = () => ({ status: 401, body: { detail: 'Unauthorized' } });
    const outcomes = await take(runtime, [
      change('u', 20, row(1, 'after')),
      change('d', 21, { id: 2 }),
      change('c', 22, row(3, 'new')),
    ]);
    expect(results(outcomes)).toEqual(['applied', 'applied', 'applied']);
    expect(await readIndexCounts(runtime)).toMatchObject({ documents: 2, pending: 2 });
    expect(await runtime.searcher.search(parseSearchRequest({ query: 'item' }))).toMatchObject({
      hits: [{ text: 'item 1\n\nbefore' }],
      warnings: [expect.stringContaining('keywords alone')],
    });

    provider.fault = undefined;
    await workOffPending(runtime);
    expect((await search(runtime, 'item')).map(({ text }) => text).sort()).toEqual([
      'item 1\n\nafter',
      'item 3\n\nnew',
    ]);
  });

  test('replicas share the pending documents, and pay for each once', async () => {
    const { provider, pipeline, runtime } = await setUp();
    provider.fault = () => ({ status: 401, body: {} });
    await take(
      runtime,
      Array.from({ length: 60 }, (_, id) => change('c', 10, row(id, 'text'))),
    );
    provider.fault = undefined;
    await Promise.all([1, 2, 3].map(async () => workOffPending(await preparedRuntime(pipeline))));
    expect([provider.texts.length, (await readChunks(runtime)).vectors.length]).toEqual([60, 60]);
  });

  test('a refused text is rejected alone, found by keyword, and embedded on a replay', async () => {
    const { provider, runtime } = await setUp();
    provider.fault = (input) =>
      input.some((text) => text.includes('taboo')) ? mistralError(400, 'Refused') : undefined;
    const messages = [
      change('c', 9, row(1, 'fine')),
      change('c', 10, row(2, 'fine')),
      change('u', 11, row(2, 'taboo')),
    ];
    expect(await take(runtime, messages)).toMatchObject([
      { result: 'applied' },
      { result: 'applied' },
      { error: { reason: 'text-refused' } },
    ]);
    expect(await readIndexCounts(runtime)).toMatchObject({ incomplete: 1, pending: 0 });
    expect(toIds(await search(runtime, 'taboo', { mode: 'keyword' }))).toEqual(['2']);

    provider.requests.length = 0;
    expect(
      results(await take(runtime, [messages[1], change('u', 20, row(2, UNCHANGED, { price: 1 }))])),
    ).toEqual(['stale', 'applied']);
    expect([provider.requests, (await readIndexCounts(runtime)).incomplete]).toEqual([[], 1]);

    provider.fault = undefined;
    await take(runtime, [{ ...messages[2], headers: { 'x-rag-reason': 'text-refused' } }]);
    expect([(await readIndexCounts(runtime)).incomplete, (await readChunks(runtime)).vectors.length]).toEqual(
      [0, 2],
    );
  });
});

describe('positions', () => {
  test('a version column orders plain documents and their deletes', async () => {
    const messages = [
      { id: 1, v: 9, title: 'old' },
      { id: 1, v: 10, title: 'new' },
      { id: 2, v: 1, title: 'x' },
      { id: 2, v: 1, __deleted: true },
    ];
    for (const order of [messages, messages.toReversed()]) {
      const { runtime } = await setUp({ source: { format: 'json', versionColumn: 'v' } });
      for (const message of order) await take(runtime, [plain(message)]);
      expect(await exported(runtime)).toEqual([{ id: '1', columns: { id: 1, v: 10, title: 'new' } }]);
    }
  });

  test('kinds do not mix in an epoch, a later epoch wins, and there is no way back', async () => {
    const { pipeline, runtime } = await setUp({ source: { format: 'json', versionColumn: 'v' } });
    const withSource = (source) =>
      preparedRuntime({
        ...pipeline,
        spec: { ...pipeline.spec, source: buildPipeline({ source }).spec.source },
      });
    await take(runtime, [plain({ id: 1, v: 99, title: 'old' })]);
    const message = plain({ id: 1, title: 'new' });
    expect(await take(await withSource({ format: 'json' }), [message])).toMatchObject([
      { error: { reason: 'position-kind' } },
    ]);
    await take(await withSource({ format: 'json', epoch: 1 }), [message]);
    expect(await exported(runtime)).toMatchObject([{ columns: { title: 'new' } }]);
    await expect(runtime.prepare()).rejects.toThrow('spec.source.epoch is 0, but the store has reached 1');
  });
});
