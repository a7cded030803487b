import type { Store } from '../client/tables.js';

/** Raised when a column type is read differently. Since 2 an interval is ISO 8601, and bytes are not text. */
export const VALUES_VERSION = 2;

/** A related table that Debezium sends, as it was when its latest snapshot or verify was asked for. */
export interface CapturedTable {
  /** As `schema.name`. */
  name: string;
  oid: string;
  parts: string;
  storage: string;
  columns: { name: string; definition: string }[];
}

/** What the operator knows of a PostgreSQL source. It outlives the resource, with the documents that it is about. */
export interface SourceRecord {
  slot: string;
  /** Names all that the slot was made for. Absent while the slot is being made afresh. */
  identity?: string;
  /** Names the table, and its database, that last passed the checks. */
  admitted?: string;
  /** The VALUES_VERSION of the documents. Absent for 1. */
  valuesVersion?: number;
  /** The table's columns at the latest backfill. */
  fingerprint?: string;
  /** The table's `storage` at the latest verify, or empty since a fault that may have lost changes. */
  storage?: string;
  /** The columns that the documents may lack for having been excluded. */
  excluded?: string[];
  /** A backfill waits until this has all that the relations need. Absent if no related table was ever published. */
  related?: CapturedTable[];
  /** Debezium has stored an offset since the slot was made. */
  started?: boolean;
  /** How far the log had come in that epoch, in decimal, and whether it was ever seen behind that. */
  reached?: { epoch: number; lsn: string; reset?: boolean };
}

export async function readSource({ db, tables }: Store): Promise<SourceRecord | undefined> {
  return (await db.query<[SourceRecord[]]>(`SELECT * OMIT id FROM ${tables.pipeline}:source`))[0][0];
}

export async function writeSource({ db, tables }: Store, source: SourceRecord): Promise<void> {
  await db.queryWithRetry(`UPSERT ${tables.pipeline}:source CONTENT $source RETURN NONE`, { source });
}
