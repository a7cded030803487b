import { MissingTable } from '../client/errors.js';
import type { Store } from '../client/tables.js';
import { buildSchema, type IndexDefinition, type Layout } from './define-schema.js';

export interface IndexState extends Pick<IndexDefinition, 'table' | 'name'> {
  /** `Merging` is the status's word for compaction: results are correct but slow, as recent writes wait in a queue. */
  state: 'Ready' | 'Merging' | 'Building' | 'Failed';
  /** The records that a build has covered so far. */
  built: number;
}

interface Info {
  building?: { status: string; initial?: number; compacting?: boolean };
}

/** The indexes of the documents, and of the layout's generations. */
export function readIndexStates(store: Store, layout: Layout): Promise<IndexState[]> {
  return readStates(store, buildSchema(store.tables, layout).indexes);
}

/** Whether an index is there and complete. Until then SurrealDB may answer from it wrongly, without an error. */
export async function isIndexReady(store: Store, table: string, name: string): Promise<boolean> {
  try {
    const [found] = await readStates(store, [{ table, name }]);
    return found?.state === 'Ready' || found?.state === 'Merging';
  } catch (error) {
    if (error instanceof MissingTable) return false;
    throw error;
  }
}

async function readStates(
  { db }: Store,
  indexes: Pick<IndexDefinition, 'table' | 'name'>[],
): Promise<IndexState[]> {
  const infos = await db.query<Info[]>(
    indexes.map(({ table, name }) => `INFO FOR INDEX ${name} ON ${table};`).join(''),
  );
  return indexes.map(({ table, name }, at) => {
    const { status = 'ready', initial = 0, compacting = false } = infos[at]?.building ?? {};
    const failed = status === 'error' || status === 'aborted';
    const state = failed ? 'Failed' : status !== 'ready' ? 'Building' : compacting ? 'Merging' : 'Ready';
    return { table, name, state, built: initial };
  });
}
