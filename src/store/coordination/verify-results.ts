import type { VerifyStatus } from '../../api/status.js';
import { formatTimestamp } from '../../common/time.js';
import type { Store } from '../client/tables.js';

/** The outcome of a whole comparison of the table with the index. */
interface VerifyResult {
  rows: number;
  repaired: number;
  remaining: number;
  /** Names the findings that remain, and the spec under which they could not be repaired. */
  unmended: string;
}

/** Times are in milliseconds, by the store's clock. */
interface Verification {
  result?: VerifyResult;
  at?: number;
  /** Why a later one has failed. */
  error?: string;
  now: number;
}

export async function readVerification({ db, tables }: Store): Promise<Verification> {
  const [[record], now] = await db.query<[Omit<Verification, 'now'>[], number]>(
    `SELECT * OMIT id FROM ${tables.pipeline}:verify; time::millis(time::now())`,
  );
  return { ...record, now };
}

export async function writeVerifyResult({ db, tables }: Store, result: VerifyResult): Promise<void> {
  await db.queryWithRetry(
    `UPSERT ${tables.pipeline}:verify CONTENT { result: $result, at: time::millis(time::now()) } RETURN NONE`,
    { result },
  );
}

export async function writeVerifyError({ db, tables }: Store, error: string): Promise<void> {
  await db.queryWithRetry(`UPSERT ${tables.pipeline}:verify SET error = $error RETURN NONE`, { error });
}

/** `since` stands for the last verify where there has been none. */
export function toVerifyStatus(
  { result, at, error }: Verification,
  everySeconds: number,
  since: number,
): VerifyStatus {
  const scheduled = everySeconds > 0;
  return {
    time: at === undefined ? undefined : formatTimestamp(new Date(at)),
    rows: result?.rows,
    repaired: result?.repaired,
    remaining: result?.remaining,
    next: scheduled
      ? formatTimestamp(new Date(at === undefined ? since : at + everySeconds * 1000))
      : undefined,
    error: scheduled ? error : undefined,
  };
}
