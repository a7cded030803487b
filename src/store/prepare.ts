import { isDeepStrictEqual } from 'node:util';
import { RecordId } from 'surrealdb';
import type { PipelineSpec } from '../api/pipeline.js';
import { type Recipe, recipeDifferences, recipeOf } from '../api/recipe.js';
import { UserError } from '../common/errors.js';
import { latestEpoch } from './epochs.js';
import { StoreError } from './errors.js';
import { defineSchema } from './schema.js';
import { FORMAT, type Generation, type PipelineState, readState, type Shape } from './state.js';
import type { Store } from './tables.js';

export class ForeignTables extends UserError {}

/**
 * Makes the store ready for a pipeline. It is idempotent, and safe from several replicas at once.
 * Throws UserError where the store holds something that the spec does not fit.
 */
export async function prepareStore(
  store: Store,
  owner: string,
  spec: PipelineSpec,
): Promise<PipelineState & { repaired: string[] }> {
  const recipe = recipeOf(spec);
  const found = await readState(store);
  const state = found ?? (await create(store, owner, shapeOf(spec), recipe));
  if (state.owner !== owner) {
    const tables = `the tables ${store.tables.prefix}__* belong to the pipeline ${state.owner}`;
    throw new ForeignTables(`${tables}; choose another database or spec.store.surrealdb.tablePrefix`);
  }
  const defined = await defineSchema(store, state);
  await checkFit(store, state, spec);

  const { serving } = state;
  if (!isDeepStrictEqual(accessOf(serving.recipe), accessOf(recipe))) {
    serving.recipe.embedding = recipe.embedding;
    await store.db.retrying('UPDATE $id SET recipe.embedding = $embedding RETURN NONE', {
      id: new RecordId(store.tables.generation, serving.number),
      embedding: recipe.embedding,
    });
  }
  return { ...state, repaired: found ? defined : [] };
}

/** Records a probed dimension and defines the vector index. The first to be recorded stands, and is returned. */
export async function recordDimension(store: Store, generation: Generation, probed: number): Promise<number> {
  const [[dimension = probed]] = await store.db.retrying<[number[]]>(
    'UPDATE $id SET dimension = dimension ?? $probed RETURN VALUE dimension',
    { id: new RecordId(store.tables.generation, generation.number), probed },
  );
  await defineSchema(store, { generations: [{ ...generation, dimension }], shape: { metadata: [] } });
  return dimension;
}

async function create(store: Store, owner: string, shape: Shape, recipe: Recipe): Promise<PipelineState> {
  const { db, tables } = store;
  await defineSchema(store, { generations: [{ number: 1, recipe }], shape });
  await db.retrying(
    `BEGIN;
     INSERT IGNORE INTO ${tables.generation} { id: 1, number: 1, recipe: $recipe } RETURN NONE;
     INSERT IGNORE INTO ${tables.pipeline} $state RETURN NONE;
     COMMIT;`,
    { recipe, state: { id: 'state', format: FORMAT, owner, shape, serving: 1 } },
  );
  const state = await readState(store);
  if (!state)
    throw new StoreError("the pipeline's record cannot be read back: check the database user's role");
  return state;
}

async function checkFit(store: Store, state: PipelineState, spec: PipelineSpec): Promise<void> {
  const shape = shapeOf(spec);
  const changed = [
    ...(['key', 'metadata', 'exclude'] as const)
      .filter((name) => !isDeepStrictEqual(state.shape[name], shape[name]))
      .map((name) => `spec.document.${name}`),
    ...recipeDifferences(state.serving.recipe, recipeOf(spec)),
  ];
  if (changed.length > 0) {
    throw new UserError(
      `the index was built with other values of ${changed.join(', ')}; ` +
        'restore them, or index afresh under another store or spec.store.surrealdb.tablePrefix',
    );
  }
  const latest = await latestEpoch(store);
  if (spec.source.epoch < latest) {
    throw new UserError(
      `spec.source.epoch is ${spec.source.epoch}, but the store has reached ${latest}; it cannot go back`,
    );
  }
}

function shapeOf({ document }: PipelineSpec): Shape {
  return { key: document.key, metadata: document.metadata.toSorted(), exclude: document.exclude.toSorted() };
}

function accessOf({ embedding }: Recipe): unknown {
  return [embedding.baseUrl, embedding.apiKeySecretRef];
}
