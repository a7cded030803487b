import type { BatchSpec } from '../../api/spec/runtime.js';

const MAX_BATCH_BYTES = 4 * 2 ** 20;
const MIN_SHARE = 0.25;

/** How much of a full batch this is. A trickle comes in small ones, which should not wait for each other. */
export function computeBatchShare(count: number, bytes: number, { size }: Pick<BatchSpec, 'size'>): number {
  return Math.min(1, Math.max(MIN_SHARE, count / size, bytes / MAX_BATCH_BYTES));
}

/** Gathers items for one reader, who takes them in batches: when one is full, or its oldest item has waited enough. */
export class Batcher<T> {
  #items: { item: T; bytes: number; at: number }[] = [];
  #ended = false;
  #wakeReader: (() => void) | undefined;
  #wakeWriter: (() => void) | undefined;

  constructor(private readonly spec: Pick<BatchSpec, 'size' | 'waitMs'>) {}

  get ended(): boolean {
    return this.#ended;
  }

  push(item: T, bytes: number): void {
    if (this.#ended) return;
    this.#items.push({ item, bytes, at: Date.now() });
    this.#wakeReader?.();
  }

  /** Back-pressure for a writer that has none of its own: resolves once less than a batch is waiting. */
  async waitForRoom(): Promise<void> {
    while (!this.#ended && this.#measureNextBatch().full)
      await new Promise<void>((resolve) => (this.#wakeWriter = resolve));
  }

  /** No more is accepted. What is waiting is still given out, unless it is dropped. */
  end(waiting: 'keep' | 'drop'): void {
    this.#ended = true;
    if (waiting === 'drop') this.#items = [];
    this.#wakeReader?.();
    this.#wakeWriter?.();
  }

  /** Undefined after the end. */
  async next(): Promise<T[] | undefined> {
    for (;;) {
      const [oldest] = this.#items;
      if (!oldest && this.#ended) return undefined;
      const left = oldest ? oldest.at + this.spec.waitMs - Date.now() : undefined;
      const { count, full } = this.#measureNextBatch();
      if (left !== undefined && (full || left <= 0 || this.#ended)) {
        this.#wakeWriter?.();
        return this.#items.splice(0, count).map(({ item }) => item);
      }
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        this.#wakeReader = resolve;
        if (left !== undefined) timer = setTimeout(resolve, left);
      });
      clearTimeout(timer);
    }
  }

  #measureNextBatch(): { count: number; full: boolean } {
    let [count, bytes] = [0, 0];
    for (const entry of this.#items) {
      bytes += entry.bytes;
      if (count > 0 && bytes > MAX_BATCH_BYTES) return { count, full: true };
      if (++count === this.spec.size) return { count, full: true };
    }
    return { count, full: false };
  }
}
