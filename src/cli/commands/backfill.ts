import type { BackfillProgress } from '../../api/status.js';
import { UserError } from '../../common/errors.js';
import { sleep } from '../../common/time.js';
import { readJsonBody } from '../client/pod-responses.js';
import type { ReportOptions } from '../client/target.js';
import { formatCount, print, printMessage, showProgress } from '../output/terminal.js';

export interface BackfillOptions extends ReportOptions {
  snapshot: boolean;
  wait: boolean;
}

const POLL_MS = 1000;
const GIVE_UP_AFTER_MS = 120_000;

export function formatBackfill({ state, percent, error }: BackfillProgress): string {
  return `${state}${percent === undefined ? '' : ` ${percent}%`}${error === undefined ? '' : `: ${error}`}`;
}

/** The pods do the work, so it goes on if this command is stopped. */
export async function runBackfill(name: string, options: BackfillOptions): Promise<number> {
  const { api } = await (await import('../client/cluster-target.js')).findPipeline(name, options);
  let progress = await readJsonBody<BackfillProgress>(
    await api('write')('/v1/backfill', { snapshot: options.snapshot }),
  );
  if (!options.wait) {
    printMessage(`The backfill is asked for; ragctl status ${name} shows how far it is.`);
    return 0;
  }

  const stopProgress = showProgress(() => Promise.resolve(formatBackfill(progress)));
  try {
    for (let soundAt = Date.now(); progress.state !== 'Done';) {
      await sleep(POLL_MS);
      let fault: string | undefined;
      try {
        // The pod is looked for each time, as it may be replaced.
        progress = await readJsonBody<BackfillProgress>(await api('read')('/v1/backfill'));
        fault = progress.error;
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        fault = error.message;
      }
      if (fault === undefined) soundAt = Date.now();
      else if (Date.now() - soundAt > GIVE_UP_AFTER_MS)
        throw new UserError(`${fault}. The backfill goes on once that is mended`);
    }
  } finally {
    stopProgress();
  }

  const { repaired = 0, remaining = 0 } = progress;
  const verdict =
    remaining === 0
      ? 'The index matches the table.'
      : `${formatCount(remaining, 'document')} cannot be mended; see ragctl verify and ragctl dlq list.`;
  await print(
    options.output === 'json'
      ? `${JSON.stringify({ type: 'repair', repaired, remaining })}\n`
      : `Repaired ${formatCount(repaired, 'document')}. ${verdict}\n`,
  );
  return remaining === 0 ? 0 : 1;
}
