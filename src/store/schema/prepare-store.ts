import { isDeepStrictEqual } from 'node:util';
import { RecordId } from 'surrealdb';
import type { PipelineSpec } from '../../api/pipeline.js';
import { buildRecipe } from '../../api/recipe.js';
import { UserError } from '../../common/errors.js';
import { requireServerVersion } from '../client/check-version.js';
import { StoreError } from '../client/errors.js';
import { type Store, toRelatedStore } from '../client/tables.js';
import { recordGap } from '../coordination/change-gaps.js';
import { readLatestEpoch } from '../coordination/source-epochs.js';
import { revokeWriters } from '../coordination/writer-fence.js';
import { encodeRecipe } from '../generations/encode-recipe.js';
import {
  chooseFormat,
  type Generation,
  type PipelineState,
  readState,
  tryChangeState,
  usesRelations,
} from '../generations/pipeline-state.js';
import { toShape } from '../generations/plan-column-rewrite.js';
import { movesRoot, needsMoreRows } from '../generations/plan-relation-edit.js';
import { planStateChange } from '../generations/plan-state-change.js';
import { checkTablesCompatible } from './check-tables.js';
import { defineSchema, toLayout } from './define-schema.js';

export class ForeignTables extends UserError {}

/**
 * Makes the store ready for a pipeline. It is idempotent, and safe from several replicas at once.
 * With `declare` the stored state takes up the spec's edits. Only one party may do so, or a pod with the old spec
 * would undo them. Throws UserError where the store holds something that the spec does not fit.
 */
export async function prepareStore(
  store: Store,
  owner: string,
  spec: PipelineSpec,
  { declare = false }: { declare?: boolean } = {},
): Promise<PipelineState & { repaired: string[] }> {
  const found = await readState(store);
  let state = found ?? (await createPipeline(store, owner, spec));
  if (state.owner !== owner) {
    const tables = `the tables ${store.tables.prefix}__* belong to the pipeline ${state.owner}`;
    throw new ForeignTables(`${tables}; choose another database or spec.store.surrealdb.tablePrefix`);
  }
  const defined = await defineSchema(store, toLayout(state));
  await checkSpecCompatible(store, state, spec);
  if (declare) state = await replaceKey(store, state, spec.document.key);
  checkKey(state, spec);
  return { ...(declare ? await declareSpec(store, state, spec) : state), repaired: found ? defined : [] };
}

/** Records a probed dimension and defines the vector index. The first to be recorded stands, and is returned. */
export async function recordDimension(store: Store, generation: Generation, probed: number): Promise<number> {
  const [[dimension = probed]] = await store.db.queryWithRetry<[number[]]>(
    'UPDATE $id SET dimension = dimension ?? $probed RETURN VALUE dimension',
    { id: new RecordId(store.tables.generation, generation.number), probed },
  );
  await defineSchema(store, { generations: [{ ...generation, dimension }], metadata: [] });
  return dimension;
}

async function createPipeline(store: Store, owner: string, spec: PipelineSpec): Promise<PipelineState> {
  await requireServerVersion(store);
  const { db, tables } = store;
  const [recipe, shape] = [buildRecipe(spec), toShape(spec)];
  const lock = shape.where === undefined ? {} : { conditional: true as const };
  await defineSchema(store, {
    generations: [{ number: 1, recipe }],
    metadata: shape.metadata,
    hasRelations: shape.relations !== undefined,
  });
  await db.queryWithRetry(
    `IF !${tables.pipeline}:state.serving {
       INSERT IGNORE INTO ${tables.generation} { id: 1, number: 1, recipe: $recipe } RETURN NONE;
       INSERT IGNORE INTO ${tables.pipeline} $state RETURN NONE;
     }`,
    {
      recipe: encodeRecipe(recipe),
      state: {
        id: 'state',
        format: chooseFormat({ ...lock, shape }),
        ...lock,
        owner,
        shape,
        serving: 1,
        policy: spec.generations,
      },
    },
  );
  return rereadState(store);
}

async function declareSpec(store: Store, known: PipelineState, spec: PipelineSpec): Promise<PipelineState> {
  for (let state = known; ;) {
    const { changes, generations } = planStateChange(state, spec);
    if (Object.keys(changes).length + generations.length === 0) return state;
    // The gap is recorded before, in case of a crash, and after, in case a repair has closed it in between.
    const lacksRows =
      (needsMoreRows(state.record, spec) || movesRoot(state.record, spec)) && (await hasRows(store, state));
    if (lacksRows) await recordGap(store, 'RelationsEdited');
    await tryChangeState(store, state, changes, generations);
    state = await rereadState(store);
    await defineSchema(store, toLayout(state));
    await revokeWriters(store, 'all');
    if (lacksRows) await recordGap(store, 'RelationsEdited');
  }
}

/** Gives a store with no document another key. One that gets a document meanwhile keeps the key that it had. */
async function replaceKey(store: Store, known: PipelineState, key: string[]): Promise<PipelineState> {
  if (hasKey(known, key)) return known;
  const state = await writeKey(store, known, key);
  return (await hasDocuments(store)) ? writeKey(store, state, known.shape.key) : state;
}

async function writeKey(store: Store, known: PipelineState, key: string[]): Promise<PipelineState> {
  let state = known;
  while (!hasKey(state, key)) {
    await tryChangeState(store, state, { shape: { ...state.record.shape, key } });
    state = await rereadState(store);
  }
  await revokeWriters(store, 'all');
  return state;
}

/** Tombstones count, since they too are named by the key. */
async function hasDocuments({ db, tables }: Store): Promise<boolean> {
  const [ids] = await db.query<[unknown[]]>(`SELECT id FROM ${tables.document} LIMIT 1`);
  return ids.length > 0;
}

async function hasRows(store: Store, { record }: PipelineState): Promise<boolean> {
  return (await hasDocuments(store)) || (usesRelations(record) && hasDocuments(toRelatedStore(store)));
}

function hasKey(state: PipelineState, key: string[]): boolean {
  return isDeepStrictEqual(state.shape.key, key);
}

function createKeyMismatchError(state: PipelineState): UserError {
  return new UserError(
    `the index was built with another spec.document.key, ${JSON.stringify(state.shape.key)}; ` +
      'restore it, or index afresh under another store or spec.store.surrealdb.tablePrefix',
  );
}

/** Gives the state, if a replica with that spec may write under it. Throws UserError. */
export function checkKey(state: PipelineState, spec: PipelineSpec): PipelineState {
  if (!hasKey(state, spec.document.key)) throw createKeyMismatchError(state);
  return state;
}

async function rereadState(store: Store): Promise<PipelineState> {
  const state = await readState(store);
  if (!state)
    throw new StoreError("the pipeline's record cannot be read back: check the database user's role");
  return state;
}

/** Throws UserError for an edit that the stored documents cannot follow. */
export async function checkSpecCompatible(
  store: Store,
  state: PipelineState,
  spec: PipelineSpec,
): Promise<void> {
  if (!hasKey(state, spec.document.key) && (await hasDocuments(store))) throw createKeyMismatchError(state);
  await checkTablesCompatible(store, state, spec);
  const latest = await readLatestEpoch(store);
  if (spec.source.epoch < latest) {
    throw new UserError(
      `spec.source.epoch is ${spec.source.epoch}, but the store has reached ${latest}; it cannot go back`,
    );
  }
}
