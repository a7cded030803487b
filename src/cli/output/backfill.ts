import type { BackfillProgress } from '../../api/status.js';
import { formatCount, print } from './terminal.js';

export function formatBackfill({ state, percent, error }: BackfillProgress): string {
  return `${state}${percent === undefined ? '' : ` ${percent}%`}${error === undefined ? '' : `: ${error}`}`;
}

/** Prints what a finished backfill repaired. Resolves to the exit status. */
export async function printRepairResult(
  { repaired = 0, remaining = 0 }: BackfillProgress,
  format: 'text' | 'json',
): Promise<number> {
  const verdict =
    remaining === 0
      ? 'The index matches the table.'
      : `${formatCount(remaining, 'document')} cannot be mended; see ragctl verify and ragctl dlq list.`;
  await print(
    format === 'json'
      ? `${JSON.stringify({ type: 'repair', repaired, remaining })}\n`
      : `Repaired ${formatCount(repaired, 'document')}. ${verdict}\n`,
  );
  return remaining === 0 ? 0 : 1;
}
