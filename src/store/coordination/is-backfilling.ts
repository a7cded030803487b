import type { Store } from '../client/tables.js';
import { readBackfill, toBackfillProgress } from './backfill-job.js';
import { readGap } from './change-gaps.js';
import { readSource } from './postgres-source.js';

/** Whether a PostgreSQL source's backfill is `sending` rows or about to, or is `unfinished` in any way. */
export async function isBackfilling(store: Store, stage: 'sending' | 'unfinished'): Promise<boolean> {
  // Nothing serves the requests of any other source.
  if (!(await readSource(store))) return false;
  const job = await readBackfill(store);
  const isAsked = job.asked > job.progress.done;
  if (stage === 'sending') return isAsked && toBackfillProgress(job).state !== 'Verifying';
  return isAsked || (await readGap(store)) !== undefined;
}
