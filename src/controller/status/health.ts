import { shorten } from '../../common/errors.js';

/**
 * How one part of a pipeline stands.
 * - `progressing`: it is on its way, and needs nobody.
 * - `failing`: something is down or missing. It mends when that does.
 * - `stalled`: the spec cannot be applied as it is.
 * - `unknown`: it was not looked at, because another part is in the way.
 */
export interface Health {
  state: 'ready' | 'progressing' | 'failing' | 'stalled' | 'unknown';
  reason: string;
  /** Names the cause and the fix. It holds no secret, and no figure that moves, which would rewrite the status. */
  message: string;
}

export function toHealth(state: Health['state'], reason: string, message: string): Health {
  return { state, reason, message: shorten(message, 1000) };
}

export type Part = 'broker' | 'store' | 'embedding' | 'generation' | 'runtime' | 'source';
