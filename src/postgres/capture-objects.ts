import type { TableName } from '../api/spec/postgres.js';
import { isObject, readJson } from '../common/json.js';
import { sleep } from '../common/time.js';
import { type Postgres, quoteIdentifier, quoteTable } from './connection.js';
import type { Table } from './describe-table.js';
import { PostgresError } from './errors.js';
import { buildFailingWritesQuery, buildRaiseStatement } from './replica-identity.js';

/*
 * What a pipeline keeps in the user's database: a slot, a publication, and a schema with Debezium's signal table and
 * offsets. All three have the slot's name.
 */

export const getSignalTable = (slot: string): TableName => ({ schema: slot, name: 'signal' });
export const getOffsetTable = (slot: string): TableName => ({ schema: slot, name: 'offsets' });

/** Debezium's own definition is too narrow for the offsets of a snapshot with long keys. */
export const OFFSET_COLUMNS =
  'id text PRIMARY KEY, offset_key text, offset_val text, record_insert_ts timestamp NOT NULL, record_insert_seq integer NOT NULL';

/** How far Debezium has published. */
export interface Offset {
  lsn: bigint;
  snapshotting: boolean;
}

export interface CaptureState {
  /** The end of the log on disk, which a crash does not take back. */
  lsn: bigint;
  /** Absent if there is none, or it is still being made, or the log that it needs is gone. */
  slot?: { active: boolean; confirmed: bigint };
  /** Whether the publication and both tables are as they were made. */
  intact: boolean;
  offset?: Offset;
}

const UNDEFINED_TABLE = '42P01';
const IN_USE = '55006';

export async function readCapture(db: Postgres, slot: string, table: Table): Promise<CaptureState> {
  const [row] = await db.query<{ lsn: string; confirmed: string | null; active: boolean; intact: boolean }>(
    `SELECT (pg_current_wal_flush_lsn() - '0/0')::text AS lsn, (confirmed_flush_lsn - '0/0')::text AS confirmed, active,
            to_regclass($4) IS NOT NULL AND 2 = (
              SELECT count(*) FROM pg_publication p JOIN pg_publication_rel r ON r.prpubid = p.oid
              WHERE pubname = $1 AND pubinsert AND pubupdate AND pubdelete AND pubtruncate AND pubviaroot
                AND to_jsonb(r)->>'prqual' IS NULL AND to_jsonb(r)->>'prattrs' IS NULL
                AND prrelid IN ($2::oid, to_regclass($3))) AS intact
     FROM (SELECT) one LEFT JOIN pg_replication_slots
       ON slot_name = $1 AND database = current_database() AND wal_status <> 'lost'`,
    [slot, table.oid, quoteTable(getSignalTable(slot)), quoteTable(getOffsetTable(slot))],
  );
  const { lsn = 0, confirmed, active = false, intact = false } = row ?? {};
  return {
    lsn: BigInt(lsn),
    slot: confirmed ? { active, confirmed: BigInt(confirmed) } : undefined,
    intact,
    // After the slot, since Debezium stores an offset before it confirms it.
    offset: await readOffset(db, slot),
  };
}

/** The log that Debezium has not yet confirmed, in whole MiB. */
export function computeSlotLagMiB({ lsn, slot }: CaptureState): number {
  return Math.max(0, Number((lsn - (slot?.confirmed ?? lsn)) / 2n ** 20n));
}

/** Undefined until Debezium has started. */
export async function readOffset(db: Postgres, slot: string): Promise<Offset | undefined> {
  const [row] = await db
    .query<{ offset_val: string | null }>(`SELECT offset_val FROM ${quoteTable(getOffsetTable(slot))}`)
    .catch((error: unknown) => {
      if (error instanceof PostgresError && error.code === UNDEFINED_TABLE) return [];
      throw error;
    });
  const offset = readJson(row?.offset_val ?? 'null');
  if (!isObject(offset)) return undefined;
  const lsns = ['lsn', 'lsn_proc', 'lsn_commit'].map((name) =>
    BigInt((offset[name] as number | undefined)?.toString() ?? 0),
  );
  return {
    lsn: lsns.reduce((most, lsn) => (lsn > most ? lsn : most)),
    snapshotting: Boolean(offset['incremental_snapshot_collections']),
  };
}

/** Makes the schema and its two tables. A subscriber to all tables needs them too. */
export function buildCreateTablesSql(slot: string): string {
  return [
    `CREATE SCHEMA ${quoteIdentifier(slot)};`,
    `CREATE TABLE ${quoteTable(getSignalTable(slot))} (id text PRIMARY KEY, type text NOT NULL, data text);`,
    `CREATE TABLE ${quoteTable(getOffsetTable(slot))} (${OFFSET_COLUMNS});`,
  ].join(' ');
}

/**
 * Makes everything afresh, or nothing if publishing the tables would fail their writes. The slot comes last, and waits for
 * every transaction that is open.
 */
export async function createCapture(db: Postgres, slot: string, ...tables: TableName[]): Promise<void> {
  const published = [...tables, getSignalTable(slot)].map((table) => `ONLY ${quoteTable(table)}`);
  await dropCapture(db, slot);
  await db.query(
    `${buildCreateTablesSql(slot)}
     COMMENT ON SCHEMA ${quoteIdentifier(slot)} IS 'Made by rag-operator, which drops it with its pipeline.';
     CREATE PUBLICATION ${quoteIdentifier(slot)} FOR TABLE ${published.join(', ')}
       WITH (publish_via_partition_root = true);
     ${buildRaiseStatement(buildFailingWritesQuery(slot))};`,
  );
  const [server] = await db.query<{ failover: boolean }>(
    "SELECT current_setting('server_version_num')::int >= 170000 AS failover",
  );
  const options = server?.failover ? ', failover => true' : '';
  await db.query(`SELECT pg_create_logical_replication_slot($1, 'pgoutput'${options})`, [slot]);
}

/** The slot goes first, since it is what fills a disk. It can be repeated. */
export async function dropCapture(db: Postgres, slot: string): Promise<void> {
  for (let attempt = 0; ; attempt++) {
    try {
      await db.query(
        'SELECT pg_terminate_backend(active_pid, 2000) FROM pg_replication_slots WHERE slot_name = $1 AND active',
        [slot],
      );
      await db.query(
        'SELECT pg_drop_replication_slot(slot_name) FROM pg_replication_slots WHERE slot_name = $1',
        [slot],
      );
      break;
    } catch (error) {
      if (!(error instanceof PostgresError) || error.code !== IN_USE || attempt === 5) throw error;
      await sleep(200);
    }
  }
  await db.query(
    `DROP PUBLICATION IF EXISTS ${quoteIdentifier(slot)};
     DROP TABLE IF EXISTS ${quoteTable(getSignalTable(slot))}, ${quoteTable(getOffsetTable(slot))};
     DROP SCHEMA IF EXISTS ${quoteIdentifier(slot)};`,
  );
}

/** What a person runs where `dropCapture` could not. */
export function buildDropSql(slot: string): string {
  return `SELECT pg_drop_replication_slot('${slot}'); DROP PUBLICATION ${slot}; DROP SCHEMA ${slot} CASCADE;`;
}
