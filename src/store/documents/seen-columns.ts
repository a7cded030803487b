import { MAX_NAMES, type SeenColumns } from '../../api/seen-columns.js';
import type { Store } from '../client/tables.js';

/** Which columns the rows have had, by name. It only grows, so replicas add to it in any order. */
export interface ColumnRecord {
  /** Excluded ones too, and those of rows that were refused. */
  names: string[];
  /** The manifest's paths that led to a value. */
  paths: string[];
  /** `names` lacks no column of any row. False if documents were stored before this record. */
  complete: boolean;
  /** The names and paths that every stored document has been searched for. */
  searched: string[];
  /** A search that is under way, and the id of the last document that it read. */
  search?: { for: string[]; after: string };
}

type StoredColumnRecord = Omit<ColumnRecord, 'search'> & { search?: string };

// As JSON text, so that any name survives.
const encode = (names: string[] = []): string[] => names.map((name) => JSON.stringify(name));
const decode = (texts: string[] = []): string[] => texts.map((text) => JSON.parse(text) as string);

export async function readColumnRecord({ db, tables }: Store): Promise<ColumnRecord> {
  const [[stored]] = await db.query<[StoredColumnRecord[]]>(`SELECT * FROM ${tables.pipeline}:columns`);
  return {
    names: decode(stored?.names),
    paths: decode(stored?.paths),
    complete: stored?.complete ?? false,
    searched: decode(stored?.searched),
    search: stored?.search ? (JSON.parse(stored.search) as ColumnRecord['search']) : undefined,
  };
}

/** Adds to the lists. `search` is replaced if it is among the additions, and so ended if it is undefined there. */
export async function addToColumnRecord(
  { db, tables }: Store,
  additions: Partial<ColumnRecord>,
): Promise<void> {
  const { names, paths, searched, search, complete = true } = additions;
  await db.queryWithRetry(
    `BEGIN;
     LET $first = !(SELECT id FROM ${tables.document} LIMIT 1);
     INSERT IGNORE INTO ${tables.pipeline} { id: 'columns', names: [], paths: [], searched: [], complete: $first } RETURN NONE;
     UPDATE ${tables.pipeline}:columns SET
       names = array::union(names, $names), paths = array::union(paths, $paths),
       searched = array::union(searched, $searched), complete = complete AND $complete
       ${'search' in additions ? ', search = $search' : ''} RETURN NONE;
     COMMIT;`,
    {
      names: encode(names),
      paths: encode(paths),
      searched: encode(searched),
      search: search ? JSON.stringify(search) : '',
      complete,
    },
  );
}

/** What rows have shown that the record lacks, within the room that it has. Undefined if that is nothing. */
export function findColumnAdditions(
  record: ColumnRecord,
  seen: SeenColumns,
): Partial<ColumnRecord> | undefined {
  const known = new Set(record.names);
  const fresh = [...seen.names].filter((name) => !known.has(name));
  const names = fresh.filter((name, at) => known.size + at < MAX_NAMES || seen.isUsed(name));
  const paths = [...seen.paths].filter((path) => !record.paths.includes(path));
  const complete = seen.complete && names.length === fresh.length;
  return names.length + paths.length > 0 || (record.complete && !complete)
    ? { names, paths, complete }
    : undefined;
}
