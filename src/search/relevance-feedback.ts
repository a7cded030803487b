import type { Match } from '../store/documents/chunk-record.js';
import { toIndexedTerms } from './analysis/grams.js';
import { CONTENT_WORD, countWords, ID_MASK } from './cache/packed-terms.js';
import type { Rankings } from './fusion.js';
import type { CountedClause, CountedQuery } from './keyword/count-query.js';
import type { KeywordSearch } from './keyword/keyword-search.js';
import { toAlternative } from './query/keyword-query.js';
import { dedupeChunks, type HitKey, rankMatches } from './ranking.js';
import type { VectorScorer } from './vector/vector-scorer.js';

const FEEDBACK_HITS = 5;
const ADDED_TERMS = 20;
/** The top hits' weight in the expanded query. */
const FEEDBACK_WEIGHT = 0.5;

interface FeedbackContext {
  keywords: KeywordSearch;
  query: CountedQuery;
  vectors: VectorScorer;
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
  const { keywords, vectors, hitKey } = context;
  const pool = dedupeChunks([...first.vector, ...first.keyword]);
  const top = fused.slice(0, FEEDBACK_HITS);
  const total = top.reduce((sum, _, rank) => sum + 1 / (rank + 1), 0);
  const weighted = top.map((hit, rank) => ({ ...hit, score: 1 / (rank + 1) / total }));

  const [vector, keyword] = await Promise.all([
    expandVector(context, weighted, pool).then((expanded) => vectors.score(expanded, pool)),
    expandQuery(context, weighted).then((expanded) => keywords.score(expanded, pool)),
  ]);
  return { vector: rankMatches(vector, hitKey), keyword: rankMatches(keyword, hitKey) };
}

/** Each hit's score is its weight. */
async function expandVector(
  { vectors, vector }: FeedbackContext,
  hits: Match[],
  pool: Match[],
): Promise<number[]> {
  // The pool's vectors are needed next, and one call is quicker than two.
  const found = await vectors.read(dedupeChunks([...hits, ...pool]));
  const expanded = vector.map((value) => (1 - FEEDBACK_WEIGHT) * value);
  for (const { hash, score } of hits)
    found
      .get(hash)
      ?.values.forEach((value, at) => (expanded[at] = (expanded[at] ?? 0) + FEEDBACK_WEIGHT * score * value));
  return expanded;
}

async function expandQuery({ keywords, query }: FeedbackContext, hits: Match[]): Promise<CountedQuery> {
  const added = [...(await weighTerms(keywords, hits))]
    .sort(([a, first], [b, second]) => second - first || (a < b ? -1 : 1))
    .slice(0, ADDED_TERMS);
  const frequencies = await keywords.statistics.count(
    query.corpus,
    added.map(([term]) => term),
  );
  const clauses = added.map(([term, weight]): CountedClause => {
    const frequency = frequencies.get(term) ?? 0;
    return { alternatives: [toAlternative([[term]])], weight, frequency, lookups: [] };
  });
  return {
    ...query,
    clauses: [...scaleWeights(query.clauses, 1 - FEEDBACK_WEIGHT), ...scaleWeights(clauses, FEEDBACK_WEIGHT)],
  };
}

async function weighTerms(
  { chunkTerms, analyzer }: KeywordSearch,
  hits: Match[],
): Promise<Map<string, number>> {
  const weights = new Map<string, number>();
  for await (const { chunks, terms, dictionary } of chunkTerms.read(hits))
    terms.forEach((packed, at) => {
      const { document, hash } = chunks[at] as Match;
      const weight =
        (hits.find((hit) => hit.document === document && hit.hash === hash)?.score ?? 0) / countWords(packed);
      for (const entry of packed) {
        if (!(entry & CONTENT_WORD)) continue;
        const whole = dictionary.terms[entry & ID_MASK] ?? '';
        const term = analyzer.grams ? toIndexedTerms(whole, analyzer.grams)[0] : whole;
        if (term) weights.set(term, (weights.get(term) ?? 0) + weight);
      }
    });
  return weights;
}

function scaleWeights(clauses: CountedClause[], share: number): CountedClause[] {
  const total = clauses.reduce((sum, { weight }) => sum + weight, 0) || 1;
  return clauses.map((clause) => ({ ...clause, weight: (share * clause.weight) / total }));
}
