import type { Store } from '../client/tables.js';

/** The route by which events last reached the queue, and which of its two auto-delete exchanges were bound. */
export interface RouteRecord {
  exchange: string;
  routingKeys: string[];
  spare: boolean;
  sentinel: boolean;
}

export async function readRoute({ db, tables }: Store): Promise<RouteRecord | undefined> {
  return (await db.query<[RouteRecord[]]>(`SELECT * OMIT id FROM ${tables.pipeline}:route`))[0][0];
}

export async function writeRoute({ db, tables }: Store, route: RouteRecord): Promise<void> {
  await db.queryWithRetry(`UPSERT ${tables.pipeline}:route CONTENT $route RETURN NONE`, { route });
}

export async function deleteRoute({ db, tables }: Store): Promise<void> {
  await db.queryWithRetry(`DELETE ${tables.pipeline}:route`);
}
