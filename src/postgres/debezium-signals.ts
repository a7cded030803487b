import { randomUUID } from 'node:crypto';
import type { TableName } from '../api/spec/postgres.js';
import { getSignalTable } from './capture-objects.js';
import { type Postgres, quoteTable } from './connection.js';

/** Commits a message to the log, and gives its position. Debezium reaches it after all that was committed before. */
export async function emitLogMarker(db: Postgres): Promise<bigint> {
  const [row] = await db.query<{ lsn: string }>(
    "SELECT (pg_logical_emit_message(true, 'rag-operator', '') - '0/0')::text AS lsn",
  );
  return BigInt(row?.lsn ?? 0);
}

/** The rows of a table that pass the SQL `filter`, or else all. */
export interface SnapshotPart extends TableName {
  filter?: string;
}

/** Asks Debezium for an incremental snapshot. It reads the tables in this order. */
export async function signalSnapshot(db: Postgres, slot: string, ...parts: SnapshotPart[]): Promise<void> {
  const toPattern = ({ schema, name }: TableName): string => `${schema}\\.${name}`;
  const conditions = parts
    .filter(({ filter }) => filter !== undefined)
    .map((part) => ({ 'data-collection': toPattern(part), filter: part.filter }));
  await clearSignals(db, slot);
  await insertSignal(db, slot, 'execute-snapshot', {
    'data-collections': parts.map(toPattern),
    ...(conditions.length > 0 && { 'additional-conditions': conditions }),
  });
}

export async function signalStop(db: Postgres, slot: string): Promise<void> {
  await insertSignal(db, slot, 'stop-snapshot', {});
}

/** The chunks that the latest snapshot has read. Debezium closes each with a row. */
export async function countChunksRead(db: Postgres, slot: string): Promise<number> {
  const [row] = await db.query<{ chunks: number }>(
    `SELECT count(*)::int AS chunks FROM ${quoteTable(getSignalTable(slot))} WHERE type = 'snapshot-window-close'`,
  );
  return row?.chunks ?? 0;
}

export async function clearSignals(db: Postgres, slot: string): Promise<void> {
  await db.query(`DELETE FROM ${quoteTable(getSignalTable(slot))}`);
}

async function insertSignal(db: Postgres, slot: string, type: string, data: object): Promise<void> {
  await db.query(`INSERT INTO ${quoteTable(getSignalTable(slot))} VALUES ($1, $2, $3)`, [
    randomUUID(),
    type,
    JSON.stringify({ type: 'incremental', ...data }),
  ]);
}
