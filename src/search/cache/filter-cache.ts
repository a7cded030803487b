import { LRUCache } from 'lru-cache';
import type { Filter } from '../../common/filters/operators.js';
import type { Store } from '../../store/client/tables.js';
import { type LogPosition, readChanges } from '../../store/coordination/change-log.js';
import type { Chunk } from '../../store/documents/chunk-record.js';
import { findFilteredChunks, readChunkLists } from '../../store/search/find-filtered-chunks.js';
import { FilterSampler } from '../filter-sampler.js';
import { ChunkSet } from './chunk-set.js';
import { shareNextRun } from './share-next-run.js';

const MAX_FILTERS = 500;
/** A broader filter is left to the store. */
const MAX_CHUNKS = 25_000;
/** With more changed documents, listing a filter's chunks afresh is as cheap as testing those. */
const MAX_CHANGED = 1000;
/** The lists of changed documents may take this much beside the lists of chunks. */
const CHANGED_SHARE = 0.25;
const CHANGED_BYTES = 40;
/** From this share, testing what the indexes find is quicker than listing or comparing all that passes. */
export const COMMON_SHARE = 0.125;
const BROAD_FOR_MS = 300_000;
/** Listing broad filters takes a tenth of the time at most. */
const COOLDOWN_FACTOR = 10;

export interface CachedFilter {
  /** The same for the same filter and generation. */
  key: string;
  generation: number;
  filter: Filter;
}

/** What is known of the chunks that pass a filter. */
export interface Passing {
  /** All of them, unless they are too many or are still being listed. */
  chunks?: ChunkSet;
  /** Else about what share of all chunks they are, if that is large. */
  share?: number;
}

interface Entry {
  /** Undefined if the filter passes too many. */
  chunks: Promise<ChunkSet | undefined>;
  /** Documents that were committed since, and must be tested again. */
  changed: Set<string>;
}

/**
 * The chunks that recent filters pass. The store's indexes find them once. Before each use, the store tests the
 * documents that were committed since, so an answer is as current as one from the indexes.
 */
export class FilterCache {
  readonly #entries: LRUCache<string, Entry>;
  /** Filters that pass more than a search waits for: whether they are worth listing in the background. */
  readonly #broad = new LRUCache<string, boolean>({ max: MAX_FILTERS, ttl: BROAD_FOR_MS });
  readonly #sampler: FilterSampler;
  /** Learns of every commit that ended before the call. */
  readonly #catchUp = shareNextRun(() => this.#readChanges());
  #position: LogPosition | undefined;
  #idleFrom = 0;

  /** A search waits for a list of up to `waitedFor` chunks. */
  constructor(
    private readonly store: Store,
    maxBytes: number,
    private readonly waitedFor: number,
  ) {
    this.#sampler = new FilterSampler(store);
    this.#entries = new LRUCache({ max: MAX_FILTERS, maxSize: Math.ceil(maxBytes / (1 + CHANGED_SHARE)) });
  }

  get bytes(): number {
    return this.#entries.calculatedSize;
  }

  /** With `countChunks`, a filter that is not listed is tried on a sample first. Throws StoreError. */
  async get(asked: CachedFilter, countChunks?: () => Promise<number>): Promise<Passing> {
    const { key } = asked;
    const estimate = async (): Promise<number | undefined> => {
      const total = (await countChunks?.()) ?? 0;
      if (total * COMMON_SHARE <= this.waitedFor) return undefined;
      const share = await this.#sampler.estimateShare(asked.generation, asked.filter);
      return share >= COMMON_SHARE ? share : undefined;
    };
    const isListed = this.#entries.has(key) && !this.#broad.has(key);
    const [share] = await Promise.all([isListed ? undefined : estimate(), this.#catchUp()]);
    const entry = this.#entries.get(key);
    const broad = this.#broad.get(key);
    if (entry && broad === undefined) return { chunks: await this.#update(asked, entry) };
    if (broad === undefined) {
      const chunks = share ? undefined : await this.#list(asked, this.waitedFor);
      if (!chunks) this.#broad.set(key, this.waitedFor < MAX_CHUNKS);
      return { chunks, share };
    }
    // One that is asked for a second time is likely to be asked for again.
    if (broad && performance.now() >= this.#idleFrom) void this.#listInBackground(asked);
    return { share };
  }

  async #readChanges(): Promise<void> {
    const { position, changed } = await readChanges(this.store, this.#position);
    this.#position = position;
    if (changed?.length === 0) return;
    let room = (this.#entries.maxSize * CHANGED_SHARE) / CHANGED_BYTES;
    // The most recently used come first.
    for (const [key, entry] of [...this.#entries.entries()]) {
      for (const id of changed ?? []) entry.changed.add(id);
      if (!changed || entry.changed.size > MAX_CHANGED || (room -= entry.changed.size) < 0)
        this.#entries.delete(key);
    }
  }

  async #listInBackground(asked: CachedFilter): Promise<void> {
    const start = performance.now();
    this.#idleFrom = Infinity;
    const chunks = await this.#list(asked, MAX_CHUNKS).catch(() => undefined);
    if (chunks && this.#entries.has(asked.key)) this.#broad.delete(asked.key);
    else if (!chunks || chunks.bytes >= this.#entries.maxSize) this.#broad.set(asked.key, false);
    this.#idleFrom = performance.now() + COOLDOWN_FACTOR * (performance.now() - start);
  }

  #list(asked: CachedFilter, most: number): Promise<ChunkSet | undefined> {
    const toSet = (chunks: Chunk[]): ChunkSet | undefined =>
      chunks.length > most ? undefined : new ChunkSet(chunks);
    const chunks = findFilteredChunks(this.store, asked.generation, asked.filter, most).then(toSet);
    // It is entered before the store answers, so that it hears of the commits in between.
    const entry = { chunks, changed: new Set<string>() };
    this.#entries.set(asked.key, entry, { size: 1 });
    return this.#settle(asked.key, entry);
  }

  #update({ key, generation, filter }: CachedFilter, entry: Entry): Promise<ChunkSet | undefined> {
    if (entry.changed.size === 0) return entry.chunks;
    const documents = [...entry.changed];
    entry.changed.clear();
    entry.chunks = entry.chunks.then(async (chunks) => {
      if (!chunks) return undefined;
      const passing: Chunk[][] = [];
      for await (const page of readChunkLists(this.store, generation, documents, filter)) passing.push(page);
      chunks.replace(documents, passing.flat());
      return chunks;
    });
    return this.#settle(key, entry);
  }

  /** Records an entry's size once that is known, or drops an entry that came to nothing. */
  async #settle(key: string, entry: Entry): Promise<ChunkSet | undefined> {
    let chunks: ChunkSet | undefined;
    try {
      return (chunks = await entry.chunks);
    } finally {
      if (this.#entries.peek(key) === entry) {
        this.#entries.delete(key);
        if (chunks) this.#entries.set(key, entry, { size: chunks.bytes + 1 });
      }
    }
  }
}
