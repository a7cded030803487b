import { type IndexDefinition, schemaOf } from './schema.js';
import type { Generation } from './state.js';
import type { Store } from './tables.js';

export interface IndexState extends Pick<IndexDefinition, 'table' | 'name'> {
  /** `Merging` answers rightly but slowly: recent writes still wait in a queue beside the index. */
  state: 'Ready' | 'Merging' | 'Building' | 'Failed';
  /** The records that a build has covered so far. */
  built: number;
}

interface Info {
  building?: { status: string; initial?: number; compacting?: boolean };
}

export async function readIndexStates({ db, tables }: Store, generation: Generation): Promise<IndexState[]> {
  const { indexes } = schemaOf(tables, [generation]);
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
