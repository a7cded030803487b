import { buildRecipe } from '../../src/api/recipe.js';
import { getPipelineId, getTablePrefix } from '../../src/api/resource-names.js';
import { Tables } from '../../src/store/client/tables.js';
import { buildSchema, toLayout } from '../../src/store/schema/define-schema.js';
import { prepareStore, recordDimension } from '../../src/store/schema/prepare-store.js';
import { until } from '../../test/rig/system.js';
import { DIMENSION } from './provider/client.js';

export const SINGLE_TABLE = 'item';

/** Defines the product's own schema. Each of the `tables` gets one record for each row. */
export async function defineProductLayout({ db, pipeline }) {
  const store = { db, tables: new Tables(getTablePrefix(pipeline)) };
  const state = await prepareStore(store, getPipelineId(pipeline), pipeline.spec, { declare: true });
  state.serving.dimension = await recordDimension(store, state.serving, DIMENSION);
  const [text, vector] = [store.tables.text(1), store.tables.vector(1)];
  const { indexes } = buildSchema(store.tables, toLayout(state));
  return waitForIndexes(db, { tables: [store.tables.document, text, vector], text, vector, indexes });
}

/** Defines one table for text and vector, with the product's HNSW index, and a full-text index that SurrealDB analyses. */
export async function defineSingleLayout({ db, pipeline }) {
  const recipe = { ...buildRecipe(pipeline.spec), analysis: undefined };
  const generations = [{ number: 1, recipe, dimension: DIMENSION }];
  const schema = buildSchema(new Tables(SINGLE_TABLE), { generations, metadata: [] });
  const indexes = schema.indexes
    .filter(({ name }) => ['bm25', 'hnsw'].includes(name))
    .map((index) => ({ ...index, table: SINGLE_TABLE }));
  await db.query(`DEFINE TABLE ${SINGLE_TABLE} SCHEMALESS`);
  for (const { name, clause } of schema.analyzers) await db.query(`DEFINE ANALYZER ${name} ${clause}`);
  for (const { name, clause } of indexes)
    await db.queryWithRetry(`DEFINE INDEX ${name} ON ${SINGLE_TABLE} ${clause} CONCURRENTLY`);
  return waitForIndexes(db, { tables: [SINGLE_TABLE], text: SINGLE_TABLE, vector: SINGLE_TABLE, indexes });
}

/** Resolves to the layout once the server has no index left to build or compact. */
export async function waitForIndexes(db, layout) {
  const statements = layout.indexes.map(({ table, name }) => `INFO FOR INDEX ${name} ON ${table};`).join('');
  const isDone = ({ building }) => !building || (building.status === 'ready' && !building.compacting);
  await until('the indexes', async () => (await db.query(statements)).every(isDone), 600_000);
  return layout;
}

/** Throws unless the store has that many rows in each table, and both indexes, so that a fast wrong run fails. */
export async function verify(db, { tables, text, vector }, rows: number) {
  for (const table of tables) {
    const whole = table === vector ? `WHERE array::len(embedding) = ${DIMENSION}` : '';
    const [[{ count } = { count: 0 }]] = await db.query(`SELECT count() FROM ${table} ${whole} GROUP ALL`);
    if (count !== rows) throw new Error(`${table} has ${count} whole records, not ${rows}`);
  }
  const [texts, vectors] = await db.query(`INFO FOR TABLE ${text}; INFO FOR TABLE ${vector}`);
  if (!(texts.indexes.bm25 ?? texts.indexes.terms) || !vectors.indexes.hnsw)
    throw new Error('an index is missing');
}
