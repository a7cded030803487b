import type { PipelineSpec } from '../../api/pipeline.js';
import { DEFAULT_SETTLE_SECONDS } from '../../api/spec/runtime.js';
import type { Store } from '../../store/client/tables.js';
import { isBackfilling } from '../../store/coordination/is-backfilling.js';
import { type BulkLoad, extendBulkLoad, readBulkLoad } from '../../store/joins/bulk-load.js';

/** So many changes in one batch show a backlog. */
const BURST_SIZE = 16;
/** Heavy traffic that never pauses must not count as a first load for good. */
const MAX_FIRST_LOAD_MS = 600_000;
const RECORD_EVERY_MS = 250;

/**
 * Tables arrive in any order, so a document that was embedded with each part would be paid for many times.
 * While rows come in bulk, documents are therefore only stored, and they are embedded when the load has ended.
 * Throws StoreError.
 */
export class BulkLoads {
  readonly #settleMs: number;
  readonly #burstSize: number;
  #isFirstOver = false;
  #burstAt = -Infinity;
  #recordedAt = -Infinity;

  constructor(
    private readonly store: Store,
    { settleSeconds = DEFAULT_SETTLE_SECONDS, batch }: PipelineSpec['runtime'],
  ) {
    this.#settleMs = settleSeconds * 1000;
    this.#burstSize = Math.min(BURST_SIZE, batch.size);
  }

  /** Whether a batch of so many changes belongs to the pipeline's first load, even if they are no snapshot's. */
  async isFirstLoad(changes: number): Promise<boolean> {
    const now = performance.now();
    if (changes >= this.#burstSize) this.#burstAt = now;
    if (this.#isFirstOver || now - this.#burstAt >= this.#settleMs) return false;
    const { firstAgeMs = Infinity } = await readBulkLoad(this.store);
    this.#isFirstOver = firstAgeMs > MAX_FIRST_LOAD_MS;
    return !this.#isFirstOver;
  }

  /** Records that a load has brought rows that are new. */
  async extend(): Promise<void> {
    if (performance.now() - this.#recordedAt < RECORD_EVERY_MS) return;
    this.#recordedAt = performance.now();
    await extendBulkLoad(this.store);
  }

  /** Whether an open load may bring more rows. */
  async goesOn({ at, idleMs }: BulkLoad): Promise<boolean> {
    return at !== undefined && (idleMs < this.#settleMs || (await isBackfilling(this.store, 'sending')));
  }
}
