import { type Match, toChunkKey } from '../store/documents/read-chunks.js';
import { findNearestByScan, readEmbeddings } from '../store/search/find-nearest-vectors.js';
import type { Generation } from '../store/generations/pipeline-state.js';
import type { Store } from '../store/client/tables.js';
import type { Rankings } from './fusion.js';
import type { KeywordSearch, AnalyzedChunk } from './keyword/keyword-search.js';
import { toIndexedTerms, type Term } from './keyword/query-terms.js';
import { dedupeChunks, rankMatches, type HitKey } from './ranking.js';

const FEEDBACK_HITS = 5;
const ADDED_TERMS = 20;
/** The leaders' part in the widened question. */
const FEEDBACK_WEIGHT = 0.5;

export interface FeedbackContext {
  store: Store;
  generation: Generation;
  keywords: KeywordSearch;
  terms: Term[];
  vector: number[];
  unit: HitKey;
}

/**
 * Ranks the same chunks again, by the question and what its first hits say: RM3 for words, and Rocchio for the vector.
 * No index is searched a second time.
 */
export async function rerankWithFeedback(
  round: FeedbackContext,
  first: Rankings,
  fused: Match[],
): Promise<Rankings> {
  const { store, generation, keywords, unit } = round;
  const pool = dedupeChunks([...first.vector, ...first.keyword]);
  const leaders = fused.slice(0, FEEDBACK_HITS);
  const total = leaders.reduce((sum, _, rank) => sum + 1 / (rank + 1), 0);
  const weights = new Map(leaders.map((leader, rank) => [toChunkKey(leader), 1 / (rank + 1) / total]));

  const [vector, keyword] = await Promise.all([
    readEmbeddings(store, generation.number, leaders).then((embeddings) =>
      findNearestByScan(store, generation, {
        vector: expandVector(round.vector, embeddings, weights),
        count: pool.length,
        among: pool,
      }),
    ),
    keywords.read(leaders).then((chunks) => keywords.score(expandTerms(round, chunks, weights), pool)),
  ]);
  return keyword ? { vector: rankMatches(vector, unit), keyword: rankMatches(keyword, unit) } : first;
}

function expandVector(
  vector: number[],
  embeddings: Map<string, number[]>,
  weights: Map<string, number>,
): number[] {
  const pull = (at: number): number =>
    [...embeddings].reduce((sum, [name, leader]) => sum + (weights.get(name) ?? 0) * (leader[at] ?? 0), 0);
  return vector.map((value, at) => (1 - FEEDBACK_WEIGHT) * value + FEEDBACK_WEIGHT * pull(at));
}

function expandTerms(
  { terms: question, keywords }: FeedbackContext,
  chunks: AnalyzedChunk[],
  weights: Map<string, number>,
): Term[] {
  const found = new Map<string, Term>();
  for (const chunk of chunks) {
    const weight = weights.get(toChunkKey(chunk));
    if (weight === undefined) continue;
    chunk.words.forEach((word, at) => {
      const whole = chunk.terms[at] ?? '';
      const [term] = toIndexedTerms(whole, keywords.lexicon.settings.grams);
      if (term !== undefined && !keywords.isStopWord(word))
        addTerm(found, { term, word: term === whole ? word : term, weight: weight / chunk.words.length });
    });
  }
  const added = [...found.values()]
    .sort((a, b) => b.weight - a.weight || (a.term < b.term ? -1 : 1))
    .slice(0, ADDED_TERMS);

  const widened = new Map<string, Term>();
  for (const term of [
    ...scaleWeights(question, 1 - FEEDBACK_WEIGHT),
    ...scaleWeights(added, FEEDBACK_WEIGHT),
  ])
    addTerm(widened, term);
  return [...widened.values()];
}

function addTerm(terms: Map<string, Term>, term: Term): void {
  terms.set(term.term, { ...term, weight: term.weight + (terms.get(term.term)?.weight ?? 0) });
}

function scaleWeights(terms: Term[], share: number): Term[] {
  const total = terms.reduce((sum, { weight }) => sum + weight, 0);
  return terms.map((term) => ({ ...term, weight: (share * term.weight) / total }));
}
