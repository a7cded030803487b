import type { Recipe } from '../api/recipe.js';
import type { Store } from './tables.js';

export const TEXT_INDEX = 'bm25';
export const VECTOR_INDEX = 'hnsw';

export async function defineSharedTables({ db, tables }: Store): Promise<void> {
  const { pipeline, generation, epoch, truncate, writer, attempt, document } = tables;
  await db.retrying(`
    ${[pipeline, generation, epoch, truncate, writer, attempt, document].map(defineTable).join('')}
    DEFINE INDEX IF NOT EXISTS state ON ${document} FIELDS state;`);
}

export async function defineGenerationTables(
  { db, tables }: Store,
  number: number,
  recipe: Recipe,
): Promise<void> {
  const { language } = recipe.fullText;
  // Stemmers need the accents, so those are folded last.
  const filters = ['lowercase', ...(language === 'none' ? [] : [`snowball(${language})`]), 'ascii'];
  await db.retrying(`
    ${[tables.text(number), tables.vector(number), tables.pending(number)].map(defineTable).join('')}
    DEFINE ANALYZER IF NOT EXISTS ${tables.analyzer(number)} TOKENIZERS blank, class, punct FILTERS ${filters.join(', ')};
    DEFINE INDEX IF NOT EXISTS ${TEXT_INDEX} ON ${tables.text(number)}
      FIELDS text FULLTEXT ANALYZER ${tables.analyzer(number)} BM25;
    DEFINE INDEX IF NOT EXISTS hash ON ${tables.vector(number)} FIELDS hash;`);
}

export async function defineVectorIndex(
  store: Store,
  number: number,
  recipe: Recipe,
  dimension: number,
): Promise<void> {
  const { distance, m, efConstruction } = recipe.vectorIndex;
  await store.db.retrying(`
    DEFINE INDEX IF NOT EXISTS ${VECTOR_INDEX} ON ${store.tables.vector(number)}
      FIELDS embedding HNSW DIMENSION ${dimension} TYPE F32 DIST ${distance.toUpperCase()} M ${m} EFC ${efConstruction};`);
}

function defineTable(name: string): string {
  return `DEFINE TABLE IF NOT EXISTS ${name} TYPE NORMAL SCHEMALESS;`;
}
