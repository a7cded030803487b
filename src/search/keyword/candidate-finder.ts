import type { Store } from '../../store/client/tables.js';
import { scanFilteredChunks } from '../../store/search/find-filtered-chunks.js';
import { type Candidate, probeChunks } from '../../store/search/find-keyword-candidates.js';
import { countMatches, type Probe } from '../../store/search/keyword-terms.js';
import { dedupeChunks, type MatchOptions } from '../ranking.js';
import type { CountedTerm } from './corpus-statistics.js';
import { planLookups } from './plan-lookups.js';
import type { Term } from './query-terms.js';

/** How far the budget may be exceeded when a few long documents fill it with their chunks. */
export const MAX_CANDIDATES = 20_000;
/** An exact search with more matches reads the whole table, since the index's answer cannot be had in pages. */
const MAX_LISTED = 50_000;

export type CandidatePages = Iterable<Candidate[]> | AsyncIterable<Candidate[]>;

/** Chooses the chunks that one keyword search scores: every match, or else about `budget` of the likeliest. */
export class CandidateFinder {
  readonly #budget: number;
  /** The matches of a single term. One more than the budget is asked for, to tell whether there are more. */
  #prefetched: Candidate[] | undefined;

  constructor(
    private readonly store: Store,
    private readonly generation: number,
    budget: number,
    private readonly options: MatchOptions,
  ) {
    this.#budget = Math.max(budget, options.wanted);
  }

  /** A single term is looked up in the same way whatever its frequency, so this can run while that is counted. */
  async prefetch(terms: Term[]): Promise<void> {
    if (terms.length > 1 || this.options.subset || this.options.exact) return;
    this.#prefetched = await this.#lookUp([matchAny(terms, this.#budget + 1)]).catch(() => undefined);
  }

  async find(terms: CountedTerm[], totalChunks: number): Promise<CandidatePages> {
    const { subset, exact } = this.options;
    if (subset) return [subset];
    if (exact) return this.#findAll(terms);
    return [(await this.#findAllWithinBudget(terms)) ?? (await this.#findLikeliest(terms, totalChunks))];
  }

  async #findAll(terms: Term[]): Promise<CandidatePages> {
    const { store, generation } = this;
    const { filter } = this.options;
    const { candidates, cut } = await probeChunks(store, generation, [matchAny(terms, MAX_LISTED)], filter);
    return cut || candidates.length === MAX_LISTED
      ? scanFilteredChunks(store, generation, filter)
      : [candidates];
  }

  /** Undefined if there are too many matches. */
  async #findAllWithinBudget(terms: CountedTerm[]): Promise<Candidate[] | undefined> {
    if (this.#prefetched && this.#prefetched.length <= this.#budget) return this.#prefetched;
    if (!(await this.#isWithinBudget(terms))) return undefined;
    // The frequencies may lag behind the index, so a look-up that comes back full is not trusted to be complete.
    const limit = 2 * this.#budget;
    const all = await this.#lookUp([matchAny(terms, limit)]);
    return all.length < limit ? all : undefined;
  }

  async #isWithinBudget(terms: CountedTerm[]): Promise<boolean> {
    if (terms.some(({ frequency }) => frequency > this.#budget)) return false;
    if (terms.reduce((sum, { frequency }) => sum + frequency, 0) <= this.#budget) return true;
    const [matches = 0] = await countMatches(this.store, this.generation, [terms.map(({ word }) => word)]);
    return matches <= this.#budget;
  }

  async #findLikeliest(terms: CountedTerm[], totalChunks: number): Promise<Candidate[]> {
    const { wanted, hitKey } = this.options;
    let found = dedupeChunks(
      this.#prefetched?.slice(0, this.#budget) ??
        (await this.#lookUp(planLookups(terms, totalChunks, this.#budget))),
    );
    // However poor the rest are, they are matches, and as many hits as were asked for must come back.
    for (
      let limit = wanted * 2;
      new Set(found.map(hitKey)).size < wanted && limit <= MAX_CANDIDATES;
      limit *= 4
    ) {
      const more = await this.#lookUp([matchAny(terms, limit)]);
      found = dedupeChunks([...found, ...more]);
      if (more.length < limit) break;
    }
    return found;
  }

  async #lookUp(probes: Probe[]): Promise<Candidate[]> {
    const { filter, warn } = this.options;
    const { candidates, cut } = await probeChunks(this.store, this.generation, probes, filter);
    if (cut) warn('too many chunks have these words to be listed, so not all of them were scored');
    return candidates;
  }
}

function matchAny(terms: Term[], limit: number): Probe {
  return { words: terms.map(({ word }) => word), match: 'any', limit };
}
