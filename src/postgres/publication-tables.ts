import type { TableName } from '../api/spec/postgres.js';
import { getSignalTable } from './capture-objects.js';
import { type Postgres, quoteIdentifier, quoteTable } from './connection.js';
import { PostgresError } from './errors.js';
import { buildFailingWritesQuery, buildRaiseStatement } from './replica-identity.js';

const LOCK_NOT_AVAILABLE = '55P03';

export interface PublishedTable {
  oid: string;
  /** As SQL. */
  quoted: string;
  /** No row filter or column list keeps some of it back. */
  whole: boolean;
}

/** The user's tables in the publication of that name. */
export function listPublishedTables(db: Postgres, slot: string): Promise<PublishedTable[]> {
  return db.query<PublishedTable>(
    `SELECT prrelid::text AS oid, prrelid::regclass::text AS quoted,
            to_jsonb(r)->>'prqual' IS NULL AND to_jsonb(r)->>'prattrs' IS NULL AS whole
     FROM pg_publication p JOIN pg_publication_rel r ON r.prpubid = p.oid
     WHERE pubname = $1 AND prrelid IS DISTINCT FROM to_regclass($2)`,
    [slot, quoteTable(getSignalTable(slot))],
  );
}

/** Adds nothing if that would fail the tables' writes. Resolves to false if one of them is locked. */
export function publishTables(db: Postgres, slot: string, tables: TableName[]): Promise<boolean> {
  const list = tables.map((table) => `ONLY ${quoteTable(table)}`).join(', ');
  return alterPublication(
    db,
    slot,
    `ADD TABLE ${list}; ${buildRaiseStatement(buildFailingWritesQuery(slot))}`,
  );
}

/** Resolves to false if one of the tables is locked. */
export function unpublishTables(db: Postgres, slot: string, tables: PublishedTable[]): Promise<boolean> {
  return alterPublication(db, slot, `DROP TABLE ${tables.map(({ quoted }) => `ONLY ${quoted}`).join(', ')}`);
}

/** Its lock holds up no reads or writes. It waits only briefly, since the guard cannot drop the publication meanwhile. */
async function alterPublication(db: Postgres, slot: string, change: string): Promise<boolean> {
  try {
    await db.query(`SET LOCAL lock_timeout = '2s'; ALTER PUBLICATION ${quoteIdentifier(slot)} ${change};`);
    return true;
  } catch (error) {
    if (error instanceof PostgresError && error.code === LOCK_NOT_AVAILABLE) return false;
    throw error;
  }
}

/** A transaction id that is later than that of every transaction which has written so far. */
export async function takeTransactionId(db: Postgres): Promise<string> {
  const [row] = await db.query<{ id: string }>('SELECT pg_current_xact_id()::text AS id');
  return row?.id ?? '0';
}

export async function haveEarlierTransactionsEnded(db: Postgres, id: string): Promise<boolean> {
  const [row] = await db.query<{ ended: boolean }>(
    'SELECT pg_snapshot_xmin(pg_current_snapshot()) >= $1::xid8 AS ended',
    [id],
  );
  return row?.ended === true;
}
