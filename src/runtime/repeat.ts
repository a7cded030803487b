import { sleep } from '../common/time.js';

/** Runs `round` again and again, with a jittered pause. An error from it ends the loop. */
export async function repeatUntilAborted(
  signal: AbortSignal,
  pauseMs: number,
  round: () => Promise<unknown>,
): Promise<void> {
  try {
    while (!signal.aborted) {
      await round();
      await sleep(pauseMs * (0.5 + Math.random()), signal);
    }
  } catch (error) {
    if (error !== signal.reason) throw error;
  }
}
