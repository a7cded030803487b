import type { Filter } from '../../common/filters/operators.js';
import type { Store } from '../../store/client/tables.js';
import type { Chunk } from '../../store/documents/chunk-record.js';
import { scanFilteredChunks } from '../../store/search/find-filtered-chunks.js';
import { admitPages, type ChunkPages, dedupeChunks, type MatchOptions } from '../ranking.js';
import type { CountedQuery } from './count-query.js';
import { listLookupTerms, type LookupTerm, planExactLookups, planLookups } from './plan-lookups.js';
import type { Lookup, TextIndex } from './text-index.js';

/** How far the budget may be exceeded when a few long documents fill it with their chunks. */
export const MAX_CANDIDATES = 20_000;
/** An exact search with more matches reads the whole table, since the index's answer cannot be had in pages. */
export const MAX_LISTED = 50_000;

/** Where a filter is applied afterwards, so many more are looked up that this share of the budget still passes. */
const PASSING_SHARE = 0.3;

/** Chooses the chunks that one keyword search scores: every match, or else about `budget` of the likeliest. */
export class CandidateFinder {
  /** Whether `find` gave only the likeliest. */
  isPartial = false;
  readonly #budget: number;
  readonly #terms: LookupTerm[];

  constructor(
    private readonly store: Store,
    private readonly index: TextIndex,
    private readonly query: CountedQuery,
    private readonly options: MatchOptions,
  ) {
    this.#budget = Math.max(options.budget.chunks, options.needed);
    this.#terms = listLookupTerms(query);
  }

  async find(): Promise<ChunkPages> {
    const { subset, exact } = this.options;
    if (subset) return [subset];
    if (exact) return admitPages(await this.#findAll(), this.options);
    return [(await this.#findAllWithinBudget()) ?? (await this.#findLikeliest())];
  }

  /** Every match, or undefined if there are more than `most`. */
  async findUpTo(most: number): Promise<Chunk[] | undefined> {
    const { filter } = this.options;
    if (!filter && !(await this.#hasAtMost(most))) return undefined;
    const { chunks, seen, cut } = await this.#lookUp([this.#matchAny(most + 1)], filter);
    return seen <= most && !cut ? chunks : undefined;
  }

  async #findAll(): Promise<ChunkPages> {
    const { filter } = this.options;
    const { chunks, cut } = await this.index.find([this.#matchAny(MAX_LISTED)], filter);
    return cut || chunks.length === MAX_LISTED
      ? scanFilteredChunks(this.store, this.index.generation.number, filter)
      : [chunks];
  }

  /** Undefined if there are too many matches. */
  async #findAllWithinBudget(): Promise<Chunk[] | undefined> {
    if (!(await this.#hasAtMost(this.#budget))) return undefined;
    // The frequencies may lag behind the index, so a look-up that comes back full is not trusted to be complete.
    const limit = 2 * this.#budget;
    const { chunks, seen } = await this.#lookUp([this.#matchAny(limit)], this.options.indexFilter);
    return seen < limit ? chunks : undefined;
  }

  async #hasAtMost(chunks: number): Promise<boolean> {
    const terms = this.#terms;
    if (terms.some(({ frequency }) => frequency > chunks)) return false;
    if (terms.reduce((sum, { frequency }) => sum + frequency, 0) <= chunks) return true;
    return (await this.index.countAny(terms.map(({ term }) => term))) <= chunks;
  }

  async #findLikeliest(): Promise<Chunk[]> {
    const { wanted, needed, filter, indexFilter, share, hitKey, shouldContinue, warn } = this.options;
    this.isPartial = true;
    const planned = planLookups(this.#terms, this.query.corpus.chunks, {
      ...this.options.budget,
      chunks: this.#budget * Math.max(1, PASSING_SHARE / share),
    });
    const lookups = [...planExactLookups(this.query, wanted), ...planned];
    const first = await this.#lookUp(lookups, indexFilter);
    // The index answers with its oldest chunks, and a filter may pass few of those however broad it is.
    const isSkewed = filter !== indexFilter && first.chunks.length < (first.seen * share) / 4;
    let { chunks } = isSkewed ? await this.#lookUp(lookups, filter) : first;

    // However poor the rest are, they are matches, and as many hits as were asked for must come back.
    for (let limit = needed * 2; new Set(chunks.map(hitKey)).size < needed && shouldContinue(); limit *= 4) {
      const more = await this.#lookUp([this.#matchAny(Math.min(limit, MAX_CANDIDATES))], filter);
      chunks = dedupeChunks([...chunks, ...more.chunks]);
      if (more.seen < Math.min(limit, MAX_CANDIDATES)) break;
      if (limit < MAX_CANDIDATES) continue;
      if (new Set(chunks.map(hitKey)).size < needed)
        warn(
          `the first ${MAX_CANDIDATES} chunks with these words gave too few hits; with exact, all are searched`,
        );
      break;
    }
    return chunks;
  }

  /** `seen` counts what the index gave, whether or not it was admitted. */
  async #lookUp(
    lookups: Lookup[],
    filter: Filter | undefined,
  ): Promise<{ chunks: Chunk[]; seen: number; cut: boolean }> {
    const { admit, warn } = this.options;
    const { chunks, cut } = await this.index.find(lookups, filter);
    if (cut) warn('too many chunks have these words to be listed, so not all of them were scored');
    return {
      chunks: await admit(lookups.length > 1 ? dedupeChunks(chunks) : chunks),
      seen: chunks.length,
      cut,
    };
  }

  #matchAny(limit: number): Lookup {
    return { terms: this.#terms.map(({ term }) => term), match: 'any', limit };
  }
}
