import { constants } from 'node:os';

/** Aborts at the first SIGTERM or SIGINT. A second one ends the process at once. */
export function createStopSignal(): AbortSignal {
  const stop = new AbortController();
  for (const name of ['SIGTERM', 'SIGINT'] as const) {
    let firstAt = 0;
    process.on(name, () => {
      // npm passes on a Ctrl-C that the terminal has sent too.
      if (firstAt > 0 && Date.now() - firstAt > 500) process.exit(128 + constants.signals[name]);
      firstAt ||= Date.now();
      stop.abort();
    });
  }
  return stop.signal;
}
