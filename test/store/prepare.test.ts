import { expect, test } from 'vitest';
import { storeSchema } from '../../src/api/spec/store.js';
import { change } from '../support/messages.js';
import { mistral, buildPipeline } from '../support/pipeline.js';
import { preparedRuntime, createRuntime, search, take } from '../support/runtime.js';

test('the schema has text and vectors apart, under a generation, with the probed dimension', async () => {
  const { embedding } = await mistral({ dimension: 24 });
  const store = {
    vectorIndex: { distance: 'euclidean', m: 8, efConstruction: 90 },
    fullText: { language: 'german' },
  };
  const runtime = await preparedRuntime(buildPipeline({ embedding, store }));
  await take(runtime, [change('c', 10, { id: 1, title: 'Häuser' })]);

  const { db, tables } = runtime.store;
  const [text, vector, [state]] = await db.query(
    `INFO FOR TABLE ${tables.text(1)}; INFO FOR TABLE ${tables.vector(1)}; SELECT * FROM ${tables.pipeline}:state`,
  );
  expect(text.indexes.terms).toMatch(/FULLTEXT ANALYZER \w+ BM25/);
  expect(vector.indexes.hnsw).toMatch(/HNSW DIMENSION 24 DIST EUCLIDEAN TYPE F32 EFC 90 M 8/);
  expect(state).toMatchObject({ format: 1, serving: 1 });
  for (const mode of ['keyword', 'vector']) expect(await search(runtime, 'Haus', { mode })).toHaveLength(1);
});

test('every language of the schema is one that the store has', async () => {
  for (const language of storeSchema.shape.fullText.unwrap().shape.language.unwrap().options) {
    const runtime = await preparedRuntime(buildPipeline({ store: { fullText: { language } } }));
    expect((await runtime.state()).serving.recipe.fullText).toEqual({ language });
  }
});

test('another key is refused, and none of the edit is taken up', async () => {
  const pipeline = buildPipeline({ document: { template: '{{a}}' } });
  await take(await preparedRuntime(pipeline), [change('c', 10, { id: 1, a: 'boots' })]);
  const { spec } = buildPipeline({ document: { template: '{{b}}', key: ['sku'] } });
  await expect(createRuntime({ ...pipeline, spec }).prepare()).rejects.toThrow(
    'another spec.document.key, ["id"]',
  );
  expect((await createRuntime(pipeline).state()).next).toBeUndefined();
});

test("the provider's address may change", async () => {
  const [first, second] = [await mistral(), await mistral()];
  const pipeline = buildPipeline({ embedding: first.embedding });
  await preparedRuntime(pipeline);
  const runtime = await preparedRuntime({
    ...pipeline,
    spec: buildPipeline({ embedding: second.embedding }).spec,
  });
  await take(runtime, [change('c', 10, { id: 1, title: 'boots' })]);
  expect([first.texts, second.texts]).toEqual([[], ['boots']]);
});

test("a pipeline cannot take another's tables", async () => {
  const pipeline = buildPipeline();
  await preparedRuntime(pipeline);
  const namesake = { ...pipeline, metadata: { ...pipeline.metadata, namespace: 'other' } };
  await expect(createRuntime(namesake).prepare()).rejects.toThrow(
    `belong to the pipeline default/${pipeline.metadata.name}`,
  );
});

test('a store from a later release is left alone', async () => {
  const runtime = await preparedRuntime(buildPipeline());
  await runtime.store.db.query(`UPDATE ${runtime.store.tables.pipeline}:state SET format = 99`);
  await expect(runtime.prepare()).rejects.toThrow('the store has format 99');
});
