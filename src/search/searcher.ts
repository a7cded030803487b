import type { Embedders } from '../embedding/embedders.js';
import { ProviderError } from '../embedding/provider.js';
import type { Filter } from '../store/filter.js';
import { readPending } from '../store/pending.js';
import { type Match, matchKeywords, matchVector, readMatches } from '../store/search.js';
import { type Generation, readState } from '../store/state.js';
import type { Store } from '../store/tables.js';
import { parseFilter } from './filter.js';
import { bestPerDocument, fuse } from './fusion.js';
import {
  type Hit,
  InvalidSearch,
  type SearchRequest,
  type SearchResponse,
  SearchUnavailable,
} from './request.js';

/** How deep each ranking goes into a fusion, at least. */
const FUSION_DEPTH = 100;
const MAX_CHUNKS = 10_000;

/** Answers from the generation that serves, with that generation's own model. */
export class Searcher {
  constructor(
    private readonly store: Store,
    private readonly embedders: Embedders,
  ) {}

  /** Throws InvalidSearch, SearchUnavailable or StoreError. */
  async search({ query, mode, limit, filter: requested }: SearchRequest): Promise<SearchResponse> {
    const state = await readState(this.store);
    if (!state) throw new SearchUnavailable('the store holds no index for this pipeline yet');
    const generation = state.serving;
    const filter = parseFilter(requested, state.shape.metadata);
    const text = query.toWellFormed();

    const hasVectors = generation.recipe.embedding.provider !== 'none';
    if (mode === 'vector' && !hasVectors)
      throw new InvalidSearch('mode: the index has no vectors, as spec.embedding.provider is none');
    if (mode === 'vector')
      return { hits: await this.#hits(generation, await this.#byVector(generation, text, filter, limit)) };
    if (mode === 'keyword' || !hasVectors) {
      return { hits: await this.#hits(generation, await this.#byKeyword(generation, text, filter, limit)) };
    }

    const depth = Math.max(limit, FUSION_DEPTH);
    const warnings: string[] = [];
    const rankings = await Promise.all([
      this.#byVector(generation, text, filter, depth).catch((error: unknown) => {
        if (!(error instanceof SearchUnavailable)) throw error;
        warnings.push(`answered from keywords alone: ${error.message}`);
        return [];
      }),
      this.#byKeyword(generation, text, filter, depth),
    ]);
    const hits = await this.#hits(generation, fuse(rankings).slice(0, limit));
    return warnings.length > 0 ? { hits, warnings } : { hits };
  }

  #byKeyword(generation: Generation, query: string, filter: Filter, limit: number): Promise<Match[]> {
    // The analyzer makes a term of each punctuation mark, and a question's "?" should match nothing.
    const words = query.replace(/[\p{P}\p{C}]+/gu, ' ');
    return topDocuments(limit, (chunks) => matchKeywords(this.store, generation, words, filter, chunks));
  }

  async #byVector(generation: Generation, query: string, filter: Filter, limit: number): Promise<Match[]> {
    const embedder = await this.embedders.of(generation.recipe.embedding);
    if (!embedder || generation.dimension === undefined) {
      if ((await readPending(this.store, generation.number, '', 1)).length === 0) return [];
      throw new SearchUnavailable('the model has not yet answered, so every document is pending');
    }
    const vector = await embedder.embedQuery(query, generation.dimension).catch((error: unknown) => {
      throw error instanceof ProviderError ? new SearchUnavailable(error.message) : error;
    });
    return topDocuments(limit, (chunks) => matchVector(this.store, generation, vector, filter, chunks));
  }

  async #hits(generation: Generation, matches: Match[]): Promise<Hit[]> {
    const details = await readMatches(this.store, generation, matches);
    return matches.flatMap(({ score }, index) => {
      const found = details[index];
      if (!found) return [];
      const metadata = JSON.parse(found.metadata) as Hit['metadata'];
      return [
        {
          id: found.key,
          ...(found.table !== '' && { table: found.table }),
          score,
          text: found.text,
          metadata,
        },
      ];
    });
  }
}

/** Asks for more chunks until they come from `limit` documents, or there are no more. */
async function topDocuments(limit: number, match: (chunks: number) => Promise<Match[]>): Promise<Match[]> {
  for (let chunks = limit * 2; ; chunks = Math.min(chunks * 4, MAX_CHUNKS)) {
    const matches = await match(chunks);
    const documents = bestPerDocument(matches);
    if (documents.length >= limit || matches.length < chunks || chunks === MAX_CHUNKS)
      return documents.slice(0, limit);
  }
}
