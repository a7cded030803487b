import { shorten } from '../../common/errors.js';

/**
 * How one part of a pipeline stands.
 * - `progressing`: it is on its way, and needs nobody.
 * - `failing`: something is down or missing. It mends when that does.
 * - `stalled`: the spec cannot be applied as it is.
 * - `unknown`: it was not checked, because another part is in the way.
 */
export interface Health {
  state: 'ready' | 'progressing' | 'failing' | 'stalled' | 'unknown';
  reason: string;
  /** Names the cause and the fix. It holds no secret, and no number that keeps changing, which would rewrite the status. */
  message: string;
}

export function toHealth(state: Health['state'], reason: string, message: string): Health {
  return { state, reason, message: shorten(message, 1000) };
}

/** The parts of a pipeline. Each has a condition of its own, such as BrokerReady. */
export type Part = 'broker' | 'store' | 'embedding' | 'generation' | 'runtime' | 'source';

export const NOT_CHECKED = toHealth('unknown', 'NotChecked', 'the spec must be mended first');

export const WORST_FIRST: Health['state'][] = ['stalled', 'failing', 'progressing', 'unknown', 'ready'];

/** Among equals it is the earliest, as later parts depend on it. */
export function pickWorst(healths: Health[]): Health {
  return healths.reduce((worst, next) =>
    WORST_FIRST.indexOf(next.state) < WORST_FIRST.indexOf(worst.state) ? next : worst,
  );
}
