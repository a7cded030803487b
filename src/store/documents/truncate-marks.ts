import { RecordId } from 'surrealdb';
import { digest } from '../../common/digest.js';
import type { Store } from '../client/tables.js';

/** A source table's latest truncate. */
export interface TruncateMark {
  table: string;
  /** Opaque to the store. */
  position: string;
  /** Whether all older documents have been removed. */
  swept: boolean;
}

export async function readTruncates({ db, tables }: Store): Promise<TruncateMark[]> {
  const [marks] = await db.query<[TruncateMark[]]>(`SELECT * OMIT id FROM ${tables.truncate}`);
  return marks;
}

/** Throws Conflict unless the stored position is still `expected`. */
export async function writeTruncate(
  { db, tables }: Store,
  mark: TruncateMark,
  expected: string | undefined,
): Promise<void> {
  await db.query(
    expected === undefined
      ? 'CREATE $id CONTENT $mark RETURN NONE'
      : 'IF !(UPDATE $id CONTENT $mark WHERE position = $expected RETURN id) { THROW "stale" }',
    { id: new RecordId(tables.truncate, digest(mark.table)), mark, expected },
  );
}
