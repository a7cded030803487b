import type { Store } from '../client/tables.js';

/** The first kind of position that is claimed for an epoch stands, and is returned. */
export async function claimEpoch({ db, tables }: Store, epoch: number, kind: string): Promise<string> {
  const [, [claimed = kind]] = await db.queryWithRetry<[unknown, string[]]>(
    `INSERT IGNORE INTO ${tables.epoch} { id: $epoch, number: $epoch, kind: $kind };
     SELECT VALUE kind FROM ${tables.epoch} WHERE number = $epoch;`,
    { epoch, kind },
  );
  return claimed;
}

export async function readLatestEpoch({ db, tables }: Store): Promise<number> {
  const [epochs] = await db.query<[number[]]>(`SELECT VALUE number FROM ${tables.epoch}`);
  return Math.max(0, ...epochs);
}

/** A number above every one that was taken before. */
export async function takeArrivalNumber({ db, tables }: Store): Promise<number> {
  const [[turn]] = await db.queryWithRetry<[[number]]>(
    `UPSERT ${tables.pipeline}:arrival SET turn += 1 RETURN VALUE turn`,
  );
  return turn;
}
