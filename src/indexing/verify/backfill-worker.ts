import { randomUUID } from 'node:crypto';
import { BrokerError } from '../../broker/errors.js';
import { UserError } from '../../common/errors.js';
import { sleep } from '../../common/time.js';
import { StoreError } from '../../store/client/errors.js';
import { leaseBackfill, readBackfill } from '../../store/coordination/backfill-job.js';
import { type BackfillParts, BackfillRun, Superseded } from './backfill.js';
import { VerifySchedule } from './schedule.js';

const POLL_MS = 1000;
const RETRY_MS = 5000;

/** Serves the requests for a backfill or repair, and the scheduled verify, on one replica at a time, until `signal` aborts. */
export async function runBackfillWorker(parts: BackfillParts, signal: AbortSignal): Promise<void> {
  const { store, log } = parts;
  const holder = randomUUID();
  const schedule = new VerifySchedule(parts, holder, signal);
  while (!signal.aborted) {
    await sleep(POLL_MS, signal);
    let run: BackfillRun | undefined;
    try {
      const { asked, progress } = await readBackfill(store);
      if (asked <= progress.done) await schedule.runIfDue();
      const held = asked > progress.done ? await leaseBackfill(store, holder) : undefined;
      if (held && held.asked > held.progress.done)
        await (run = new BackfillRun(parts, holder, held, signal)).run();
    } catch (error) {
      if (error instanceof Superseded || error instanceof StoreError) continue;
      if (!(error instanceof UserError || error instanceof BrokerError)) throw error;
      log.warn({}, `the backfill waits: ${error.message}`);
      await run?.report({ error: error.message }).catch(() => undefined);
      await sleep(RETRY_MS, signal);
    }
  }
}
