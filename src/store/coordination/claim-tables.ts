import type { Store } from '../client/tables.js';

/** Which Kubernetes resource the tables serve. Times are ISO 8601. */
export interface Claim {
  uid: string;
  /** When that resource was deleted and left them behind. */
  releasedAt?: string;
  /** Set if it took them over from an earlier resource, whose release may not be on record. */
  adoption?: { at: string; releasedAt?: string };
}

/** Records the resource as the tables' user. The caller has checked that the pipeline owns them. */
export async function claimTables({ db, tables }: Store, uid: string, now: string): Promise<Claim> {
  const [[known]] = await db.query<[Claim[]]>(`SELECT * OMIT id FROM ${tables.pipeline}:claim`);
  if (known?.uid === uid) return known;
  const claim: Claim = { uid, adoption: known && { at: now, releasedAt: known.releasedAt } };
  await db.queryWithRetry(`UPSERT ${tables.pipeline}:claim CONTENT $claim RETURN NONE`, { claim });
  return claim;
}

export async function releaseTables({ db, tables }: Store, uid: string, now: string): Promise<void> {
  await db.queryWithRetry(
    `UPDATE ${tables.pipeline}:claim SET releasedAt = $now WHERE uid = $uid RETURN NONE`,
    {
      uid,
      now,
    },
  );
}
