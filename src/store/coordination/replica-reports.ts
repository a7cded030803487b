import { RecordId } from 'surrealdb';
import type { Store } from '../client/tables.js';

export type Dependency = 'broker' | 'store' | 'embedding';

export interface DependencyState {
  up: boolean;
  /** The cause, when it is down. It holds no secret. */
  reason?: string;
}

/** A replica's recent load. */
export interface Load {
  /** Messages and pending documents a second. */
  rate: number;
  /** The share of its capacity that was in use, from 0 to 1. */
  busy: number;
  /** What held it back, if more replicas would be held back by the same. */
  limit?: 'provider' | 'store';
}

/** What one replica tells the controller. It goes through the store, which both reach whatever the network policy. */
export interface ReplicaReport {
  /** Names the configuration and Secrets that the replica runs with. */
  revision: string;
  states: Partial<Record<Dependency, DependencyState>>;
  /** The next generation, and whether this replica can use its model. */
  next?: DependencyState & { generation: number };
  load?: Load;
  /** It writes by the stored shape, and not by its own spec. */
  reshapes?: true;
  /** It also writes titles, URLs and the metadata that paths name. */
  derives?: true;
  /** It also keeps to the stored condition. */
  conditions?: true;
  /** It also keeps to the stored relations. */
  joins?: true;
  /** Messages that it has taken and not yet acknowledged. */
  held: number;
  /** How long it has had the oldest of them. */
  heldMs?: number;
}

export const REPORT_EVERY_MS = 10_000;

export async function writeReport(
  { db, tables }: Store,
  replica: string,
  report: ReplicaReport,
): Promise<void> {
  await db.queryWithRetry('UPSERT $id SET report = $report, at = time::now() RETURN NONE', {
    id: new RecordId(tables.replica, replica),
    report,
  });
}

/** The reports of the replicas that are alive, by the store's own clock. */
export async function readReports({ db, tables }: Store): Promise<ReplicaReport[]> {
  const [rows] = await db.query<[[ReplicaReport, number][]]>(
    `SELECT VALUE [report, time::millis(time::now()) - time::millis(at)] FROM ${tables.replica}
     WHERE at > time::now() - ${REPORT_EVERY_MS * 3}ms`,
  );
  return rows.map(([report, ageMs]) =>
    report.heldMs === undefined ? report : { ...report, heldMs: report.heldMs + ageMs },
  );
}

/** Removes a replica's report, and those of replicas that died without doing so. */
export async function removeReports({ db, tables }: Store, replica: string): Promise<void> {
  await db.queryWithRetry(`DELETE ${tables.replica} WHERE id = $id OR at < time::now() - 1h`, {
    id: new RecordId(tables.replica, replica),
  });
}
