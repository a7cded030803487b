import { type Store, toPipelineRecordId } from '../client/tables.js';

/** What has arrived of a table that the manifest names. */
export interface SeenTable {
  /** Its full name, as the first row to arrive gave it. Empty for a root whose rows name no table. */
  topic: string;
  /** The names of the columns that its rows have had. */
  columns: string[];
}

/** The first topic that is recorded for a name stands. Columns are added, whichever topic they came with. */
export async function recordSeenTable(store: Store, name: string, seen: SeenTable): Promise<SeenTable> {
  const [, [stored = seen]] = await store.db.queryWithRetry<[unknown, SeenTable[]]>(
    `INSERT IGNORE INTO ${store.tables.pipeline} { id: $id, name: $name, topic: $topic, columns: [] } RETURN NONE;
     UPDATE $id SET columns = array::union(columns, $columns) RETURN topic, columns`,
    { id: toPipelineRecordId(store, 'table', name), name, ...seen },
  );
  return stored;
}

/** Forgets every table but those with these names. */
export async function keepSeenTables({ db, tables }: Store, names: string[]): Promise<void> {
  await db.queryWithRetry(
    `DELETE ${tables.pipeline} WHERE string::starts_with(record::id(id), 'table ') AND name NOT IN $names`,
    { names },
  );
}

/** One for each name. Undefined where no row has arrived. */
export async function readSeenTables(store: Store, names: string[]): Promise<(SeenTable | undefined)[]> {
  const results = await store.db.query<SeenTable[][]>(
    names.map((_, at) => `SELECT topic, columns FROM $id${at} WHERE id;`).join(''),
    Object.fromEntries(names.map((name, at) => [`id${at}`, toPipelineRecordId(store, 'table', name)])),
  );
  return results.map(([seen]) => seen);
}
