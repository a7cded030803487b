import { type Store, toPipelineRecordId } from '../client/tables.js';

/** What has arrived of a table that the manifest names. */
export interface SeenTable {
  /** Its full name, as the first row to arrive gave it. Empty while rows have named no table. */
  topic: string;
  /** The names of the columns that its rows have had. */
  columns: string[];
}

/** The first topic that is recorded for a name stands, and only its columns are added. */
export async function recordSeenTable(store: Store, name: string, seen: SeenTable): Promise<SeenTable> {
  const [[stored = seen]] = await store.db.queryWithRetry<[SeenTable[]]>(
    `UPSERT $id SET topic = topic || $topic,
       columns = array::union(columns ?? [], IF topic AND $topic AND topic != $topic { [] } ELSE { $columns })
     RETURN topic, columns`,
    { id: toPipelineRecordId(store, 'table', name), ...seen },
  );
  return stored;
}

/** One for each name. Undefined where no row has arrived. */
export async function readSeenTables(store: Store, names: string[]): Promise<(SeenTable | undefined)[]> {
  const results = await store.db.query<SeenTable[][]>(
    names.map((_, at) => `SELECT topic, columns FROM $id${at} WHERE id;`).join(''),
    Object.fromEntries(names.map((name, at) => [`id${at}`, toPipelineRecordId(store, 'table', name)])),
  );
  return results.map(([seen]) => seen);
}
