import { computeBackoff, sleep } from '../common/time.js';
import { MissingTable, StoreError } from '../store/client/errors.js';
import type { Health } from './health.js';

/** Runs `work` again after each StoreError, with back-off. Throws the signal's reason once that aborts. */
export type StoreRetry = <T>(work: () => Promise<T>, signal: AbortSignal) => Promise<T>;

/** `prepare` defines a table that went missing. `health` is told why the store counts as down. */
export function createStoreRetry(prepare: () => Promise<unknown>, health: Health): StoreRetry {
  return async (work, signal) => {
    for (let attempt = 0, tableMissing = false; ; attempt++) {
      signal.throwIfAborted();
      try {
        if (tableMissing) await prepare();
        return await work();
      } catch (error) {
        if (!(error instanceof StoreError)) throw error;
        tableMissing = error instanceof MissingTable;
        // Tables come and go with generations, so that alone is no outage.
        if (attempt > 0 || !tableMissing) health.down('store', error.message);
        await sleep(computeBackoff(attempt, 200, 5000), signal);
      }
    }
  };
}
