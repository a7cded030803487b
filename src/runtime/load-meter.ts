import type { LoadRecorder } from '../indexing/batches/dependencies.js';
import type { Stopwatch } from '../indexing/batches/stopwatch.js';
import type { Load } from '../store/coordination/replica-reports.js';
import type { Metrics } from './metrics.js';

const WINDOW_MS = 10_000;
/** A replica that waits for the store for this share of its time, with CPU to spare, gains nothing from more replicas. */
const STORE_SHARE = 0.7;
const BUSY_CPU = 0.8;

interface Batch {
  items: number;
  ms: number;
  storeMs: number;
  endedAt: number;
}

/** Sums up a replica's recent batches, for the autoscaler. */
export class LoadMeter implements LoadRecorder {
  #batches: Batch[] = [];
  #throttledAt = -Infinity;
  #loop = performance.eventLoopUtilization();

  constructor(
    private readonly metrics: Metrics,
    /** How many batches it works on at once. */
    private readonly concurrency: number,
  ) {}

  record(items: number, { startedAt, ms }: Stopwatch): void {
    for (const [stage, spent] of ms) this.metrics.stageSeconds.observe({ stage }, spent / 1000);
    const endedAt = performance.now();
    const storeMs = (ms.get('read') ?? 0) + (ms.get('lookup') ?? 0) + (ms.get('commit') ?? 0);
    this.#batches.push({ items, ms: endedAt - startedAt, storeMs, endedAt });
    while ((this.#batches[0]?.endedAt ?? endedAt) < endedAt - WINDOW_MS) this.#batches.shift();
  }

  /** The provider, or a limit of the pipeline's own, has held a request back. */
  recordThrottling(): void {
    this.#throttledAt = performance.now();
  }

  /** Undefined while it is idle. */
  read(): Load | undefined {
    const now = performance.now();
    const before = this.#loop;
    this.#loop = performance.eventLoopUtilization();
    const cpu = performance.eventLoopUtilization(this.#loop, before).utilization;

    const recent = this.#batches.filter(({ endedAt }) => endedAt > now - WINDOW_MS);
    const throttled = now - this.#throttledAt < WINDOW_MS;
    if (recent.length === 0 && !throttled) return undefined;
    const sum = (name: keyof Batch): number => recent.reduce((total, batch) => total + batch[name], 0);
    const storeBound = sum('storeMs') > STORE_SHARE * sum('ms') && cpu < BUSY_CPU;
    return {
      rate: (sum('items') * 1000) / WINDOW_MS,
      busy: Math.min(1, sum('ms') / (WINDOW_MS * this.concurrency)),
      limit: throttled ? 'provider' : storeBound ? 'store' : undefined,
    };
  }
}
