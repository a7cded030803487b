import { createYielder } from '../../common/event-loop.js';
import type { Chunk } from '../../store/documents/chunk-record.js';

/** Searches that have read this share of an index are likely to go on and read much of the rest. */
const MISSED_SHARE = 0.1;
/** So that a command which asks a few questions reads no more than they need. */
const MIN_SEARCHES = 50;
const PAGE_CHUNKS = 100;
/** A further pass waits for so many times as long as the last one took. */
const COOLDOWN_FACTOR = 20;

interface WarmerParts {
  /** How many chunks have been read into the cache so far. */
  countMisses: () => number;
  countChunks: () => Promise<number>;
  /** Whether the cache has room for so many chunks, judging by those that it holds. */
  hasRoomFor: (chunks: number) => boolean;
  /** The chunks after one, in the store's order. */
  list: (after: Chunk | undefined, count: number) => Promise<Chunk[]>;
  /** Caches those of the chunks that the cache lacks. */
  load: (chunks: Chunk[]) => Promise<void>;
}

/** Reads the rest of a much-searched generation into the cache, if all of it fits, so that searches no longer wait for that. */
export class CacheWarmer {
  /** Whether the last pass found room for the whole generation. */
  hasReadAll = false;
  #searches = 0;
  #missesBefore = 0;
  #idleFrom = 0;

  constructor(private readonly parts: WarmerParts) {}

  /** Called after each search. Resolves once the pass that it starts, if any, has ended. It never rejects. */
  async noteSearch(shouldContinue: () => boolean): Promise<void> {
    if (++this.#searches < MIN_SEARCHES || performance.now() < this.#idleFrom) return;
    const start = performance.now();
    this.#idleFrom = Infinity;
    // A search reads what it lacks itself, and reports a failure of the store.
    await this.#warmIfDue(shouldContinue).catch(() => undefined);
    this.#searches = 0;
    this.#idleFrom = performance.now() + COOLDOWN_FACTOR * (performance.now() - start);
  }

  async #warmIfDue(shouldContinue: () => boolean): Promise<void> {
    const { countMisses, countChunks } = this.parts;
    const chunks = await countChunks();
    if (countMisses() - this.#missesBefore < chunks * MISSED_SHARE) return;
    this.hasReadAll = await this.#readAll(chunks, shouldContinue);
    this.#missesBefore = countMisses();
  }

  async #readAll(chunks: number, shouldContinue: () => boolean): Promise<boolean> {
    const { hasRoomFor, list, load } = this.parts;
    // Half of the time is left to searches and to indexing.
    const pause = createYielder(1);
    for (let after: Chunk | undefined, read = 0; hasRoomFor(Math.max(chunks, read)); read += PAGE_CHUNKS) {
      if (!shouldContinue()) break;
      const page = await list(after, PAGE_CHUNKS);
      await load(page);
      if (page.length < PAGE_CHUNKS) return true;
      after = page.at(-1);
      await pause();
    }
    return false;
  }
}
