/**
 * Gives a function that resolves once a run of `work` that began after the call has ended. A run that is under way may
 * have missed what the caller must see, so callers share the one after it.
 */
export function shareNextRun(work: () => Promise<void>): () => Promise<void> {
  let running: Promise<unknown> = Promise.resolve();
  let next: Promise<void> | undefined;
  return () =>
    (next ??= running.then(() => {
      next = undefined;
      const run = work();
      running = run.catch(() => undefined);
      return run;
    }));
}
