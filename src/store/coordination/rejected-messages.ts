import { buildIdRange, MAX_ID, type Store, toPipelineRecordId } from '../client/tables.js';

/** Why a message was rejected during a broker's alarm, when no dead letter could be published. */
export interface Rejection {
  /** The message's fingerprint, and then anything that keeps equal messages apart. */
  name: string;
  /** Those that its dead letter should have. */
  headers: Record<string, string>;
  /** The dead letter has arrived after all, so the rejected message is one too many. */
  published?: boolean;
}

export async function writeRejections(store: Store, rejections: Rejection[]): Promise<void> {
  await store.db.queryWithRetry(
    'FOR $one IN $all { UPSERT $one.id SET rejection = $one.rejection, rejectedAt = time::now() }',
    {
      all: rejections.map((rejection) => ({
        id: toPipelineRecordId(store, 'rejection', rejection.name),
        rejection,
      })),
    },
  );
}

/** One whose name starts with the fingerprint, or with none given any one. */
export async function findRejection(store: Store, fingerprint = ''): Promise<Rejection | undefined> {
  const prefix = toPipelineRecordId(store, 'rejection', fingerprint).id;
  const [[found]] = await store.db.query<[Rejection[]]>(
    `SELECT VALUE rejection FROM ${buildIdRange(store.tables.pipeline)} LIMIT 1`,
    { after: prefix, before: prefix + MAX_ID },
  );
  return found;
}

export async function removeRejection(store: Store, rejection: Rejection): Promise<void> {
  await store.db.queryWithRetry('DELETE $id', { id: toPipelineRecordId(store, 'rejection', rejection.name) });
}

export async function removeOldRejections({ db, tables }: Store, seconds: number): Promise<void> {
  await db.queryWithRetry(
    `DELETE ${tables.pipeline} WHERE rejectedAt AND rejectedAt < time::now() - duration::from_secs($seconds)`,
    { seconds },
  );
}
