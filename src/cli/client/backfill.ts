import type { BackfillProgress } from '../../api/status.js';
import { UserError } from '../../common/errors.js';
import { sleep } from '../../common/time.js';
import { formatBackfill } from '../output/backfill.js';
import { showProgress } from '../output/terminal.js';
import type { ClusterPipeline } from './find-pipeline.js';
import { readJsonBody } from './pod-responses.js';

const POLL_MS = 1000;
const GIVE_UP_AFTER_MS = 120_000;

/** Without `snapshot` it only verifies and repairs. The pods do the work, so it goes on if this process ends. */
export async function requestBackfill(
  { api }: ClusterPipeline,
  { snapshot }: { snapshot: boolean },
): Promise<BackfillProgress> {
  return readJsonBody(await api('write')('/v1/backfill', { snapshot }));
}

/** Shows the backfill's progress until it is done. Throws UserError once it has failed for two minutes on end. */
export async function waitForBackfill(
  { api }: ClusterPipeline,
  initial: BackfillProgress,
): Promise<BackfillProgress> {
  let progress = initial;
  const stopProgress = showProgress(() => Promise.resolve(formatBackfill(progress)));
  try {
    for (let healthyAt = Date.now(); progress.state !== 'Done';) {
      await sleep(POLL_MS);
      let fault: string | undefined;
      try {
        // The pod is looked up each time, as it may be replaced.
        progress = await readJsonBody<BackfillProgress>(await api('read')('/v1/backfill'));
        fault = progress.error;
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        fault = error.message;
      }
      if (fault === undefined) healthyAt = Date.now();
      else if (Date.now() - healthyAt > GIVE_UP_AFTER_MS)
        throw new UserError(`${fault}. The backfill goes on once that is mended`);
    }
  } finally {
    stopProgress();
  }
  return progress;
}
