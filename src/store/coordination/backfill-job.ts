import type { BackfillProgress } from '../../api/status.js';
import type { Store } from '../client/tables.js';

/** The one job that snapshots, verifies and repairs. Whoever holds its lease writes `progress`. */
export interface Backfill {
  /** How often it was asked for. */
  asked: number;
  /** How often with a snapshot. */
  snapshots: number;
  /** The latest of those that were for some tables only, each with the value that it gave `snapshots`. */
  partial?: { number: number; tables: string[] }[];
  progress: BackfillProgress & {
    /** The value of `asked` that the last finished run served. */
    done: number;
    /** The value of `snapshots` that Debezium was last signalled for. */
    signalled: number;
    /** The value of `snapshots` that Debezium last read to the end. An earlier release left it out. */
    read?: number;
    /** How many of `remaining` have relations that are not whole, which only the rows or the manifest can change. */
    faulted?: number;
  };
}

const LEASE = '20s';
/** A request that is forgotten before it is served counts as one for all tables. */
const PARTIAL_KEPT = 32;

type BackfillRow = Omit<Backfill, 'progress'> & Partial<Backfill>;

function toBackfill({
  asked,
  snapshots,
  partial,
  progress = { state: 'Waiting', done: 0, signalled: 0 },
}: BackfillRow): Backfill {
  return { asked, snapshots, ...(partial && { partial }), progress };
}

/** The tables that the snapshots after number `read` were asked for. */
export function listRequestedTables({ snapshots, partial = [] }: Backfill, read: number): string[] | 'all' {
  const open = partial.filter(({ number }) => number > read);
  return open.length < snapshots - read ? 'all' : [...new Set(open.flatMap(({ tables }) => tables))];
}

/** The progress of the latest request. */
export function toBackfillProgress({ asked, progress }: Backfill): BackfillProgress {
  const { state, percent, repaired, remaining, error } = progress;
  return state === 'Done' && asked > progress.done
    ? { state: 'Waiting' }
    : { state, percent, repaired, remaining, error };
}

export async function readBackfill({ db, tables }: Store): Promise<Backfill> {
  const [[row = { asked: 0, snapshots: 0 }]] = await db.query<[BackfillRow[]]>(
    `SELECT * FROM ${tables.pipeline}:backfill`,
  );
  return toBackfill(row);
}

/** The snapshot is of all tables, of none, or of those that are named, as `schema.name`. */
export async function requestBackfill(
  { db, tables }: Store,
  { snapshot }: { snapshot: boolean | string[] },
): Promise<void> {
  const named = Array.isArray(snapshot) && snapshot.length > 0;
  const job = `${tables.pipeline}:backfill`;
  await db.queryWithRetry(
    `BEGIN;
     UPSERT ${job} SET asked += 1, snapshots += $snapshots RETURN NONE;
     IF $named {
       UPDATE ${job} SET partial = array::slice(array::prepend(partial ?? [], { number: snapshots, tables: $snapshot }), 0, ${PARTIAL_KEPT});
     };
     COMMIT;`,
    { snapshots: Number(named || snapshot === true), named, snapshot },
  );
}

/** Takes or renews the lease, and records any progress. Undefined if another replica has it. */
export async function leaseBackfill(
  { db, tables }: Store,
  holder: string,
  progress?: Backfill['progress'],
): Promise<Backfill | undefined> {
  const [[row]] = await db.queryWithRetry<[BackfillRow[]]>(
    `UPDATE ${tables.pipeline}:backfill SET holder = $holder, heldAt = time::now() ${progress ? ', progress = $progress' : ''}
     WHERE holder = $holder OR heldAt IS NONE OR heldAt < time::now() - ${LEASE}`,
    { holder, progress },
  );
  return row && toBackfill(row);
}
