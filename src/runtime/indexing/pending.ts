import type { BadInput } from '../../common/errors.js';
import type { Embedders } from '../../embedding/embedders.js';
import { leasePending, readPending, releasePending } from '../../store/pending.js';
import type { Generation } from '../../store/state.js';
import type { Store } from '../../store/tables.js';
import type { Indexer } from './indexer.js';

export interface PendingOptions {
  batchSize: number;
  /** How long another replica's marks are left alone. Zero where there can be no other. */
  leaseSeconds: number;
  signal: AbortSignal;
  /** A document's text was refused. Its message is long acknowledged, so there is no dead letter. */
  refused: (key: string, refusal: BadInput) => void;
}

/** Comes back to the documents whose embedding had to wait. Throws StoreError. */
export class PendingWorker {
  /** Where the last pass stopped, so that a text that always fails does not hold up those after it. */
  readonly #cursors = new Map<number, string>();

  constructor(
    private readonly store: Store,
    private readonly indexer: Indexer,
    private readonly embedders: Embedders,
  ) {}

  /** Goes on to the last mark, or to a batch in which nothing could be done. Resolves to the marks cleared. */
  async pass(
    { number, recipe }: Generation,
    { batchSize, leaseSeconds, signal, refused }: PendingOptions,
  ): Promise<number> {
    let cleared = 0;
    while (!signal.aborted) {
      const marked = await readPending(this.store, number, this.#cursors.get(number) ?? '', batchSize);
      if (marked.length > 0 && (await this.embedders.of(recipe.embedding))?.resting) break;
      const last = marked.length < batchSize;
      this.#cursors.set(number, last ? '' : (marked.at(-1) ?? ''));

      const ids = marked.length > 0 ? await leasePending(this.store, number, marked, leaseSeconds) : [];
      const done = ids.length > 0 ? await this.#work(number, ids, refused) : 0;
      cleared += done;
      if (last || (ids.length > 0 && done === 0)) break;
    }
    return cleared;
  }

  async #work(generation: number, ids: string[], refused: PendingOptions['refused']): Promise<number> {
    const writes = await this.indexer.revisit(ids);
    const done = writes.filter((write) => !write.chunks.some((changes) => changes.pending));
    for (const { content, refusal } of done) if (refusal) refused(content.key, refusal);
    if (done.length < ids.length) await releasePending(this.store, generation, ids);
    return done.length;
  }
}
