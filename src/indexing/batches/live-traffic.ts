const RECENT_MS = 5000;
/** A live commit that comes after a background one waits for it. A build has far more to do than a change that spreads. */
const MAX_BATCH = { spread: 8, build: 32 };

/** Whether a pipeline with relations has live changes, which a change that spreads to many documents must leave room for. */
export class LiveTraffic {
  #at = -Infinity;

  record(): void {
    this.#at = performance.now();
  }

  get isRecent(): boolean {
    return performance.now() - this.#at < RECENT_MS;
  }

  /** The size that a background batch may have now. */
  limitBatch(size: number, work: keyof typeof MAX_BATCH): number {
    return this.isRecent ? Math.min(size, MAX_BATCH[work]) : size;
  }
}
