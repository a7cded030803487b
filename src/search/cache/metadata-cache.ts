import { LRUCache } from 'lru-cache';
import type { Store } from '../../store/client/tables.js';
import { type LogPosition, readChanges } from '../../store/coordination/change-log.js';
import { readShownMetadata } from '../../store/search/read-shown-metadata.js';
import { shareNextRun } from './share-next-run.js';

const ENTRY_BYTES = 120;

/** The metadata of the documents that were sorted or counted lately, as JSON. */
export class MetadataCache {
  readonly #entries: LRUCache<string, string>;
  /** For each read under way, the ids that no commit is known to have changed since it began. */
  readonly #reads = new Set<Set<string>>();
  #position: LogPosition | undefined;
  /** Learns of every commit that ended before the call. It must come before `read`. */
  readonly catchUp = shareNextRun(() => this.#readChanges());

  constructor(
    private readonly store: Store,
    maxBytes: number,
  ) {
    this.#entries = new LRUCache({
      maxSize: Math.ceil(maxBytes),
      sizeCalculation: (text, id) => ENTRY_BYTES + 2 * (text.length + id.length),
    });
  }

  get bytes(): number {
    return this.#entries.calculatedSize;
  }

  /** Pages of those that are shown, in no order. Throws StoreError. */
  async *read(ids: string[]): AsyncGenerator<[id: string, metadata: string][]> {
    const [known, missing]: [[string, string][], Set<string>] = [[], new Set()];
    for (const id of ids) {
      const text = this.#entries.get(id);
      if (text === undefined) missing.add(id);
      else known.push([id, text]);
    }
    yield known;
    this.#reads.add(missing);
    try {
      for await (const page of readShownMetadata(this.store, [...missing])) {
        for (const [id, text] of page) if (missing.has(id)) this.#entries.set(id, text);
        yield page;
      }
    } finally {
      this.#reads.delete(missing);
    }
  }

  async #readChanges(): Promise<void> {
    const { position, changed } = await readChanges(this.store, this.#position);
    this.#position = position;
    for (const ids of [this.#entries, ...this.#reads]) {
      if (!changed) ids.clear();
      for (const id of changed ?? []) ids.delete(id);
    }
  }
}
