import { expect, test } from 'vitest';
import { parsePipeline } from '../../../src/api/validate.js';
import { editable, expectFresh, finishBuild, finishUntil, itemsTo } from '../../support/generations.js';
import { tinyModelFiles, unit, writeFiles } from '../../support/local-model.js';
import { change } from '../../support/messages.js';
import { mistral, buildResource } from '../../support/pipeline.js';
import { readChunks, preparedRuntime, search, take } from '../../support/runtime.js';

const PREFIXES = { documentPrefix: 'passage: ', queryPrefix: 'query: ' };

const storedModels = async ({ store: { db, tables } }) =>
  (await db.query(`SELECT number, recipe FROM ${tables.generation} ORDER BY number`))[0].map(
    ({ recipe }) => recipe.embedding,
  );

test('every chunk gets the prefix, and none is stored with it', async () => {
  const { provider, first } = await editable(0, {
    embedding: PREFIXES,
    chunking: { maxTokens: 16, overlapTokens: 0 },
  });
  await take(
    first,
    itemsTo(1).map((row) => change('c', 10, row)),
  );
  const chunks = (await readChunks(first)).texts.map((chunk) => chunk.at(-1));
  expect(chunks.length).toBeGreaterThan(1);
  await search(first, 'boots');
  expect(provider.texts.sort()).toEqual(
    [...[...chunks, 'probe'].map((text) => `passage: ${text}`), 'query: boots'].sort(),
  );
});

test('a new queryPrefix embeds nothing, and holds for replicas with the older manifest too', async () => {
  const { provider, first, edit } = await editable(3);
  await search(first, 'boots');
  const edited = await edit({ embedding: { queryPrefix: 'query: ', documentPrefix: '' } });
  await finishBuild(edited);
  expect((await edited.state()).record.last).toBe(1);
  await search(first, 'boots');
  expect(provider.texts).toEqual(['boots', 'query: boots']);
});

test('a new documentPrefix builds a generation that borrows no vector, while the old one keeps its ways', async () => {
  const { provider, edit } = await editable(3, { generations: { promotion: 'Manual' } });
  const moved = await mistral();
  // A build that is given up must lend nothing either.
  await finishUntil(
    await edit({ embedding: { documentPrefix: 'other: ' } }),
    (state) => state.record.next.stage === 'merged',
  );
  provider.texts.length = 0;
  const edited = await edit({ embedding: { ...PREFIXES, baseUrl: moved.url } });
  await finishUntil(edited, (state) => state.record.next.stage === 'merged');
  expect(moved.texts.filter((text) => text.startsWith('passage: item'))).toHaveLength(3);

  moved.texts.length = 0;
  await take(edited, [change('c', 10, { id: 9, title: 'new' })]);
  for (const generation of ['serving', 'next']) await search(edited, 'boots', { generation });
  expect(moved.texts.filter((text) => text !== 'passage: probe').sort()).toEqual([
    'boots',
    'new',
    'passage: new',
    'query: boots',
  ]);
  expect(provider.texts).toEqual([]);
  await edited.lifecycle.promote();
  await expectFresh(edited, [...itemsTo(3), { id: 9, title: 'new' }]);
});

test('a released replica finds a model that it can use only where it would make the same chunks', async () => {
  const standard = await editable(0);
  expect(await storedModels(standard.first)).toMatchObject([
    { model: expect.stringContaining('later release') },
  ]);
  expect((await storedModels(standard.first))[0].actual).toBeUndefined();

  const { edit } = await editable(0, {
    embedding: PREFIXES,
    store: { fullText: { filters: ['lowercase'] } },
  });
  const edited = await edit({ embedding: { documentPrefix: '' } });
  expect(await storedModels(edited)).toMatchObject([
    { provider: 'local', model: expect.stringContaining('later release') },
    { provider: 'mistral', model: 'old-8' },
  ]);
  expect((await edited.state()).serving.recipe.embedding).toMatchObject({
    provider: 'mistral',
    model: 'old-8',
  });
});

/** An index of the row "a", by a model with a prompt and max pooling. */
async function localIndex({ released }) {
  const files = tinyModelFiles({
    pooling: { pooling_mode: 'max' },
    prompts: { prompts: { passage: 'passage ' } },
  });
  const [resource, model] = [buildResource(), writeFiles(files)];
  const edit = (embedding = {}, spec = {}) =>
    preparedRuntime(
      parsePipeline({
        ...resource,
        spec: { embedding: { provider: 'local', model, ...embedding }, ...spec },
      }),
    );
  const first = await edit();
  if (released) {
    const { db, tables } = first.store;
    await db.query(`UPDATE ${tables.generation} SET recipe.embedding = $embedding`, {
      embedding: { provider: 'local', model },
    });
  }
  const runtime = await edit();
  await take(runtime, [change('c', 10, { id: 1, text: 'a' })]);
  const vectors = async (runtime) => (await readChunks(runtime)).vectors.map((vector) => vector.at(-1));
  return { runtime, edit, vectors };
}

const [RELEASED, OWN] = [unit(1, 4, 2), unit(1, 4, 5)];

test("a new index has a local model's own prompts and pooling", async () => {
  const { runtime, vectors } = await localIndex({ released: false });
  expect(await vectors(runtime)).toEqual([OWN]);
});

test('a released index keeps its vectors through other edits, until useModelSettings moves it, and back', async () => {
  const { runtime, edit, vectors } = await localIndex({ released: true });
  expect([(await runtime.state()).record.last, await vectors(runtime)]).toEqual([1, [RELEASED]]);

  for (const [embedding, spec, serving, vector] of [
    [{ apiKeySecretRef: { name: 'other' }, queryPrefix: 'b ' }, {}, 1, RELEASED],
    [{}, { chunking: { maxTokens: 100 } }, 2, RELEASED],
    [{ useModelSettings: true }, {}, 3, OWN],
    [{}, {}, 3, OWN],
    [{ useModelSettings: false }, { chunking: { maxTokens: 100 } }, 2, RELEASED],
  ]) {
    const edited = await edit(embedding, spec);
    await finishBuild(edited);
    expect([(await edited.state()).serving.number, await vectors(edited)]).toEqual([serving, [vector]]);
  }
});

test('the default model has one recipe, since its settings change nothing', async () => {
  const resource = buildResource({ embedding: { provider: 'local', useModelSettings: true } });
  const runtime = await preparedRuntime(parsePipeline(resource));
  expect((await runtime.state()).serving.recipe.embedding).toEqual({
    provider: 'local',
    model: 'all-MiniLM-L6-v2',
  });
});

test('a model is let go once its generation is', async () => {
  const { first, edit } = await editable(1, { generations: { keepPreviousSeconds: 0 } });
  const { embedding } = (await first.state()).serving.recipe;
  const embedder = await first.embedders.get(embedding);
  const edited = await edit({ embedding: { model: 'new-8' } });
  await first.state();
  expect(await first.embedders.get(embedding)).toBe(embedder);
  await finishUntil(edited, (state) => !state.next && !state.previous);
  await first.state();
  expect(await first.embedders.get(embedding)).not.toBe(embedder);
});
