import type { Store } from '../client/tables.js';
import { revokeWriters } from '../coordination/writer-fence.js';
import { FILTER_INDEXES, toFilterFields } from '../filters/encode-metadata.js';
import { listStoredMetadata, type PipelineState, usesRelations } from '../generations/pipeline-state.js';

/**
 * Removes the generations, the tables of relations, and the indexes of metadata columns, that the state no longer names.
 * They are found by name, so that one which a slow replica defined again goes too.
 */
export async function dropUnusedSchema(store: Store, { record, kept }: PipelineState): Promise<void> {
  const { db, tables } = store;
  const numbers = kept.map(({ number }) => number);
  const statements = await buildGenerationDrops(
    store,
    (number) => number <= record.last && !numbers.includes(number),
  );
  if (statements.length > 0) {
    await revokeWriters(store, 'all');
    await db.queryWithRetry(`DELETE ${tables.generation} WHERE number <= $last AND number NOT IN $numbers`, {
      last: record.last,
      numbers,
    });
    for (const statement of statements) await db.queryWithRetry(statement);
  }

  // A pod of an earlier release defines its own full-text index on every generation.
  for (const { number } of kept.filter(({ recipe }) => recipe.analysis)) {
    const [info] = await db.query<[{ indexes: object }]>(`INFO FOR TABLE ${tables.text(number)}`);
    if ('bm25' in info.indexes)
      await db.queryWithRetry(`REMOVE INDEX IF EXISTS bm25 ON ${tables.text(number)}`);
  }

  const [{ indexes }, [version]] = await db.query<[{ indexes: object }, number[]]>(
    `INFO FOR TABLE ${tables.document}; SELECT VALUE version ?? 0 FROM ${tables.pipeline}:state`,
  );
  // An index that was not there for this state is a later one's.
  if (version !== record.version) return;
  if (!usesRelations(record)) await dropRelatedRows(store);
  const used = listStoredMetadata(record).map((column) => toFilterFields(column).key);
  for (const name of Object.keys(indexes))
    if (/^c[0-9a-f]{16}$/.test(name) ? !used.includes(name) : name in FILTER_INDEXES && used.length === 0)
      await db.queryWithRetry(`REMOVE INDEX IF EXISTS ${name} ON ${tables.document}`);
}

/** Removes the pipeline's tables and analyzers. Its own record goes last, so that an interrupted drop can go on. */
export async function dropSchema(store: Store): Promise<void> {
  const { db, tables } = store;
  const last = [tables.generation, tables.pipeline];
  const shared = [...tables.shared, ...tables.relational]
    .filter((name) => !last.includes(name))
    .map(buildTableDrop);
  for (const statement of [...shared, ...(await buildGenerationDrops(store, () => true))])
    await db.queryWithRetry(statement);
  await db.queryWithRetry(`BEGIN; ${last.map(buildTableDrop).join('')} COMMIT;`);
}

async function dropRelatedRows({ db, tables }: Store): Promise<void> {
  const [database] = await db.query<[{ tables: object }]>('INFO FOR DB');
  for (const table of tables.relational.filter((name) => name in database.tables))
    await db.queryWithRetry(buildTableDrop(table));
}

const buildTableDrop = (table: string): string => `REMOVE TABLE IF EXISTS ${table};`;

async function buildGenerationDrops(
  { db, tables }: Store,
  shouldDrop: (generation: number) => boolean,
): Promise<string[]> {
  const [database] = await db.query<[{ tables: object; analyzers: object }]>('INFO FOR DB');
  const selectDropped = (definitions: object): string[] =>
    Object.keys(definitions).filter((name) => {
      const generation = tables.parseGeneration(name);
      return generation !== undefined && shouldDrop(generation);
    });
  return [
    ...selectDropped(database.tables).map(buildTableDrop),
    ...selectDropped(database.analyzers).map((name) => `REMOVE ANALYZER IF EXISTS ${name}`),
  ];
}
