import type { Store } from '../store/client/tables.js';
import { type Match, toChunkKey } from '../store/documents/chunk-record.js';
import type { Generation } from '../store/generations/pipeline-state.js';
import { findNearestByScan, readEmbeddings } from '../store/search/find-nearest-vectors.js';
import type { Rankings } from './fusion.js';
import type { KeywordSearch, AnalyzedChunk } from './keyword/keyword-search.js';
import { toIndexedTerms, type Term } from './keyword/query-terms.js';
import { dedupeChunks, rankMatches, type HitKey } from './ranking.js';

const FEEDBACK_HITS = 5;
const ADDED_TERMS = 20;
/** The top hits' weight in the expanded query. */
const FEEDBACK_WEIGHT = 0.5;

interface FeedbackContext {
  store: Store;
  generation: Generation;
  keywords: KeywordSearch;
  terms: Term[];
  vector: number[];
  hitKey: HitKey;
}

/**
 * Ranks the same chunks again, by the query expanded with its top hits: RM3 for words, and Rocchio for the vector.
 * No index is searched a second time.
 */
export async function rerankWithFeedback(
  context: FeedbackContext,
  first: Rankings,
  fused: Match[],
): Promise<Rankings> {
  const { store, generation, keywords, hitKey } = context;
  const pool = dedupeChunks([...first.vector, ...first.keyword]);
  const topHits = fused.slice(0, FEEDBACK_HITS);
  const total = topHits.reduce((sum, _, rank) => sum + 1 / (rank + 1), 0);
  const weights = new Map(topHits.map((hit, rank) => [toChunkKey(hit), 1 / (rank + 1) / total]));

  const [vector, keyword] = await Promise.all([
    readEmbeddings(store, generation.number, topHits).then((embeddings) =>
      findNearestByScan(store, generation, {
        vector: expandVector(context.vector, embeddings, weights),
        count: pool.length,
        among: pool,
      }),
    ),
    keywords.read(topHits).then((chunks) => keywords.score(expandTerms(context, chunks, weights), pool)),
  ]);
  return keyword ? { vector: rankMatches(vector, hitKey), keyword: rankMatches(keyword, hitKey) } : first;
}

function expandVector(
  vector: number[],
  embeddings: Map<string, number[]>,
  weights: Map<string, number>,
): number[] {
  const computeCentroid = (at: number): number =>
    [...embeddings].reduce(
      (sum, [key, embedding]) => sum + (weights.get(key) ?? 0) * (embedding[at] ?? 0),
      0,
    );
  return vector.map((value, at) => (1 - FEEDBACK_WEIGHT) * value + FEEDBACK_WEIGHT * computeCentroid(at));
}

function expandTerms(
  { terms: queryTerms, keywords }: FeedbackContext,
  chunks: AnalyzedChunk[],
  weights: Map<string, number>,
): Term[] {
  const found = new Map<string, Term>();
  for (const chunk of chunks) {
    const weight = weights.get(toChunkKey(chunk));
    if (weight === undefined) continue;
    chunk.words.forEach((word, at) => {
      const whole = chunk.terms[at] ?? '';
      const [term] = toIndexedTerms(whole, keywords.analyzer.settings.grams);
      if (term !== undefined && !keywords.isStopWord(word))
        addTerm(found, { term, word: term === whole ? word : term, weight: weight / chunk.words.length });
    });
  }
  const added = [...found.values()]
    .sort((a, b) => b.weight - a.weight || (a.term < b.term ? -1 : 1))
    .slice(0, ADDED_TERMS);

  const expanded = new Map<string, Term>();
  for (const term of [
    ...scaleWeights(queryTerms, 1 - FEEDBACK_WEIGHT),
    ...scaleWeights(added, FEEDBACK_WEIGHT),
  ])
    addTerm(expanded, term);
  return [...expanded.values()];
}

function addTerm(terms: Map<string, Term>, term: Term): void {
  terms.set(term.term, { ...term, weight: term.weight + (terms.get(term.term)?.weight ?? 0) });
}

function scaleWeights(terms: Term[], share: number): Term[] {
  const total = terms.reduce((sum, { weight }) => sum + weight, 0);
  return terms.map((term) => ({ ...term, weight: (share * term.weight) / total }));
}
