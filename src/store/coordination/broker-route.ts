import type { Store } from '../client/tables.js';
import { type GapReason, recordGap } from './change-gaps.js';

/** The route by which events last reached the queue, and which of its two auto-delete exchanges were bound. */
interface RouteRecord {
  exchange: string;
  routingKeys: string[];
  spare: boolean;
  sentinel: boolean;
}

interface RouteJournal {
  readRoute(): Promise<RouteRecord | undefined>;
  writeRoute(route: RouteRecord): Promise<void>;
  recordGap(reason: GapReason): Promise<void>;
}

/** The callbacks that the broker's `detectRouteLoss` takes. Each throws StoreError. */
export function createRouteJournal(store: Store): RouteJournal {
  return {
    readRoute: () => readRoute(store),
    writeRoute: (route) => writeRoute(store, route),
    recordGap: (reason) => recordGap(store, reason),
  };
}

async function readRoute({ db, tables }: Store): Promise<RouteRecord | undefined> {
  return (await db.query<[RouteRecord[]]>(`SELECT * OMIT id FROM ${tables.pipeline}:route`))[0][0];
}

async function writeRoute({ db, tables }: Store, route: RouteRecord): Promise<void> {
  await db.queryWithRetry(`UPSERT ${tables.pipeline}:route CONTENT $route RETURN NONE`, { route });
}

export async function deleteRoute({ db, tables }: Store): Promise<void> {
  await db.queryWithRetry(`DELETE ${tables.pipeline}:route`);
}
