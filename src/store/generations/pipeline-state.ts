import { type Formats, hasSameVectors, type Recipe } from '../../api/recipe.js';
import type { Relation } from '../../api/relations.js';
import { type GenerationPolicy, generationsSchema } from '../../api/spec/generations.js';
import { UserError } from '../../common/errors.js';
import { Conflict, MissingTable } from '../client/errors.js';
import type { Store } from '../client/tables.js';
import { decodeRecipe, encodeRecipe } from './encode-recipe.js';

/** The version of the stored layout. See docs/storage.md before changing anything that is stored. */
export const FORMAT = 1;
/** With a condition or relations. An earlier release would show the rows that are left out, and join nothing. */
const CONDITIONAL_FORMAT = 2;

export interface Generation {
  number: number;
  recipe: Recipe;
  /** Absent until the model has answered once. */
  dimension?: number;
}

/** What documents store that is worked out from their columns, besides their chunks. */
export interface Derivation {
  title?: string;
  url?: string;
  /** Those that the title uses. */
  formats?: Formats;
  /** Some metadata is named by a path, for which an earlier release stored null. */
  paths?: true;
}

/** How stored documents are keyed and trimmed. */
export interface Shape {
  key: string[];
  /** The columns that every document has in its filter. */
  metadata: string[];
  exclude: string[];
  /** The condition, as JSON. Every write keeps to it, and so does every document unless there is a `retest`. */
  where?: string;
  /** The table whose rows are the documents. Without it, every table's are. */
  table?: string;
  /** What documents are assembled by, as JSON. */
  relations?: string;
  /** What every document was written with, unless a rewrite is `rederiving`. */
  derived?: Derivation;
}

/** A rewrite of every document, which has not yet ended. */
interface Reshape {
  /** The version of the state that began it. */
  id: number;
  /** What `shape.metadata` becomes then. */
  metadata: string[];
  purging: boolean;
  /** What `shape.derived` becomes then. */
  derived?: Derivation;
  /** Documents differ in that until it ends, so undoing the edit does not end it. */
  rederiving?: true;
}

/**
 * An edit of the relations, which has not yet ended. It is `waiting` until no replica of an earlier release is left.
 * While it is `indexing` and `backfilling`, writes keep the rows and join entries of the new relations beside the old.
 * When it is `joining`, the new ones are the shape's, and every document is assembled again.
 */
export interface RelationEdit {
  /** The version of the state that began this stage. */
  id: number;
  stage: 'waiting' | 'indexing' | 'backfilling' | 'joining';
  /** What `shape.relations` becomes. */
  relations?: string;
}

/**
 * How far the next generation is. `merging` and `merged` are the stored words for SurrealDB's index compaction.
 * During it changes only leave pending marks, since under steady writes its queue of vectors is never seen empty.
 * A generation that is `returning` has served before.
 */
type Stage = 'building' | 'merging' | 'merged' | 'returning';

/** The one record that says what serves. Generations are named by their numbers. */
export interface StateRecord {
  /** Goes up with each change, which is conditional on it. */
  version: number;
  shape: Shape;
  reshape?: Reshape;
  /**
   * Present from an edit of the condition until every row has been tested: the version of the state that began it.
   * It is no part of `reshape`, which a replica of an earlier release would end without testing a row.
   */
  retest?: number;
  /** Earlier releases are locked out, from when none of their replicas is left until no row can be left out. */
  conditional?: true;
  relationEdit?: RelationEdit;
  policy: GenerationPolicy;
  serving: number;
  next?: { number: number; stage: Stage };
  /** `since` is in milliseconds, by the store's clock. */
  previous?: { number: number; since: number };
  /** An abandoned build. It is no longer written, and the next generation copies its vectors. */
  donor?: number;
  /** The highest number so far. */
  last: number;
}

export interface PipelineState {
  owner: string;
  record: StateRecord;
  shape: Shape;
  serving: Generation;
  next?: Generation;
  previous?: Generation;
  /** Every generation that writes must keep current, the serving one first. */
  generations: Generation[];
  /** Those and the donor: all that have tables. */
  kept: Generation[];
  /** When it was read, by the store's clock. */
  now: number;
}

/** A store that never had a second generation may lack the other fields. */
type StoredState = Pick<StateRecord, 'shape' | 'serving'> &
  Partial<StateRecord> & { format: number; owner: string };

/** Undefined if the store does not hold the pipeline. Throws UserError for a layout from a later release. */
export async function readState({ db, tables }: Store): Promise<PipelineState | undefined> {
  const results = await db
    .query<[null, StoredState[], Generation[], number]>(
      `BEGIN;
       SELECT * OMIT id FROM ${tables.pipeline}:state;
       SELECT number, recipe, dimension FROM ${tables.generation};
       time::millis(time::now());
       COMMIT;`,
    )
    .catch((error: unknown) => {
      if (!(error instanceof MissingTable)) throw error;
    });
  if (!results?.[1][0]) return undefined;
  const [{ format, owner, ...stored }, all, now] = [results[1][0], results[2], results[3]];
  if (format !== FORMAT && format !== CONDITIONAL_FORMAT) {
    throw new UserError(
      `the store has format ${format}, and this release reads formats up to ${CONDITIONAL_FORMAT}; upgrade rag-operator`,
    );
  }
  for (const generation of all) generation.recipe = decodeRecipe(generation.recipe);

  function named(number: number): Generation {
    const found = all.find((generation) => generation.number === number);
    if (!found)
      throw new UserError(`the record of generation ${number} is missing from ${tables.generation}`);
    return found;
  }
  const record = { version: 0, last: stored.serving, policy: generationsSchema.parse({}), ...stored };
  const serving = named(record.serving);
  const [next, previous] = [record.next, record.previous].map((one) => one && named(one.number));
  const generations = [serving, next, previous].filter((one) => one !== undefined);
  const kept = [...generations, ...all.filter(({ number }) => number === record.donor)];
  return { owner, record, shape: record.shape, serving, next, previous, generations, kept, now };
}

/** Writes the changes, with the generations that are new or changed. Throws Conflict if the state has moved on. */
export async function changeState(
  { db, tables }: Store,
  { owner, record }: PipelineState,
  changes: Partial<StateRecord>,
  generations: Generation[] = [],
): Promise<void> {
  const changed = { ...record, ...changes };
  await db.query(
    `BEGIN;
     IF !(UPDATE ${tables.pipeline}:state CONTENT $state WHERE (version ?? 0) = $expected RETURN id) { THROW "stale" };
     FOR $one IN $generations {
       UPSERT type::record('${tables.generation}', $one.number)
       SET number = $one.number, recipe = $one.recipe, dimension = dimension ?? $one.dimension;
     };
     COMMIT;`,
    {
      state: { ...changed, format: chooseFormat(changed), owner, version: record.version + 1 },
      expected: record.version,
      generations: generations.map((one) => ({ ...one, recipe: encodeRecipe(one.recipe) })),
    },
  );
}

/** As `changeState`, but resolves to whether the state had not moved on. */
export async function tryChangeState(...change: Parameters<typeof changeState>): Promise<boolean> {
  try {
    await changeState(...change);
    return true;
  } catch (error) {
    if (error instanceof Conflict) return false;
    throw error;
  }
}

export function chooseFormat({
  conditional,
  shape,
  relationEdit,
}: Pick<StateRecord, 'conditional' | 'shape' | 'relationEdit'>): number {
  const joins = shape.relations !== undefined || (relationEdit && relationEdit.stage !== 'waiting');
  return conditional || joins ? CONDITIONAL_FORMAT : FORMAT;
}

export function parseRelations(json: string | undefined): Relation[] {
  return json === undefined ? [] : (JSON.parse(json) as Relation[]);
}

/** The relations whose rows a write must store: those that documents have, and then those that they will have. */
export function listStoredRelations({ shape, relationEdit }: StateRecord): Relation[] {
  const next = relationEdit?.relations === shape.relations ? undefined : relationEdit?.relations;
  return [...parseRelations(shape.relations), ...parseRelations(next)];
}

/** Whether the store has the tables of related rows. */
export function usesRelations({ shape, relationEdit }: StateRecord): boolean {
  return shape.relations !== undefined || relationEdit !== undefined;
}

/** Whether some rows may be left out, by the condition or by one that has just been removed. */
export function mayLeaveOut({ shape, retest }: StateRecord): boolean {
  return shape.where !== undefined || retest !== undefined;
}

/** The metadata columns that a write must store: those that are served, and those that will be. */
export function listStoredMetadata({ shape, reshape }: StateRecord): string[] {
  return [...new Set([...shape.metadata, ...(reshape?.metadata ?? [])])].sort();
}

/** What a write must derive. */
export function getDerivation({ shape, reshape }: StateRecord): Derivation | undefined {
  return reshape?.rederiving ? reshape.derived : shape.derived;
}

/** The other generations whose vectors this one may copy. */
export function findDonors({ kept }: PipelineState, { number, recipe, dimension }: Generation): Generation[] {
  return kept.filter(
    (other) =>
      other.number !== number &&
      other.dimension !== undefined &&
      other.dimension === dimension &&
      hasSameVectors(other.recipe.embedding, recipe.embedding),
  );
}
