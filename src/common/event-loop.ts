import { sleep } from './time.js';

const SLICE_MS = 10;
const MAX_PAUSE_MS = 1000;

const waiting: (() => void)[] = [];

/** Resolves in a turn of the event loop of its own, in the order asked. So a probe waits for one step of work, and not for everyone's. */
export function waitForTurn(): Promise<void> {
  return new Promise((resolve) => {
    if (waiting.push(resolve) === 1) setImmediate(releaseOne);
  });
}

function releaseOne(): void {
  waiting.shift()?.();
  if (waiting.length > 0) setImmediate(releaseOne);
}

/**
 * For long work on the event loop. Await the result between steps, and probes and other requests get their turn.
 * With `pauseRatio` 1 the work also pauses for as long as it ran.
 */
export function createYielder(pauseRatio = 0): () => Promise<void> {
  let since = performance.now();
  return async () => {
    const ran = performance.now() - since;
    if (ran < SLICE_MS) return;
    if (pauseRatio > 0) await sleep(Math.min(MAX_PAUSE_MS, ran * pauseRatio));
    await waitForTurn();
    since = performance.now();
  };
}
