import type { Recipe } from '../api/recipe.js';
import { UserError } from '../common/errors.js';
import { MissingTable } from './errors.js';
import type { Store } from './tables.js';

/** The version of the stored layout. See docs/storage.md before changing anything that is stored. */
export const FORMAT = 1;

export interface Generation {
  number: number;
  recipe: Recipe;
  /** Absent until the model has answered once. */
  dimension?: number;
}

/** How stored documents were keyed and trimmed. */
export interface Shape {
  key: string[];
  metadata: string[];
  exclude: string[];
}

export interface PipelineState {
  owner: string;
  shape: Shape;
  serving: Generation;
  /** Every generation that writes must keep current. */
  generations: Generation[];
}

interface StateRecord {
  format: number;
  owner: string;
  shape: Shape;
  serving: number;
}

/** Undefined if the store does not hold the pipeline. Throws UserError for a layout from a later release. */
export async function readState({ db, tables }: Store): Promise<PipelineState | undefined> {
  let record: StateRecord | undefined;
  let generations: Generation[];
  try {
    [[record], generations] = await db
      .query<[null, StateRecord[], Generation[]]>(
        `BEGIN;
         SELECT * FROM ${tables.pipeline}:state;
         SELECT number, recipe, dimension FROM ${tables.generation};
         COMMIT;`,
      )
      .then(([, records, all]) => [records, all] as const);
  } catch (error) {
    if (error instanceof MissingTable) return undefined;
    throw error;
  }
  if (!record) return undefined;

  const { format, owner, shape, serving: servingNumber } = record;
  if (format !== FORMAT) {
    throw new UserError(
      `the store has format ${format}, and this release reads format ${FORMAT}; upgrade rag-operator`,
    );
  }
  const serving = generations.find((generation) => generation.number === servingNumber);
  if (!serving)
    throw new UserError(`the record of generation ${servingNumber} is missing from ${tables.generation}`);
  return { owner, shape, serving, generations };
}
