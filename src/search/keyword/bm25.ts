import type { Grams } from '../../api/analyzer.js';
import type { Corpus, CountedTerm } from './corpus-statistics.js';
import { isTermMatch } from './query-terms.js';

const K1 = 1.2;
const B = 0.75;

/** Lucene's form, which stays above 0. SurrealDB's gives 0 to a term in half the chunks, and so ranks nothing by it. */
export function computeWeightedIdf({ weight, frequency }: CountedTerm, chunks: number): number {
  return weight * Math.log(1 + (Math.max(chunks - frequency, 0) + 0.5) / (frequency + 0.5));
}

/** Gives the function that scores a text by its terms. A text with none of the query's scores 0. */
export function createBm25Scorer(
  queryTerms: CountedTerm[],
  { chunks, averageLength }: Corpus,
  grams: Grams | undefined,
): (terms: string[]) => number {
  const idfs = queryTerms.map((term) => computeWeightedIdf(term, chunks));
  const positions = new Map(grams ? [] : queryTerms.map(({ term }, at) => [term, [at]]));
  function findPositions(term: string): number[] | undefined {
    if (grams && !positions.has(term))
      positions.set(
        term,
        queryTerms.flatMap((asked, at) => (isTermMatch(term, asked.term, grams) ? [at] : [])),
      );
    return positions.get(term);
  }

  return (terms) => {
    const counts = queryTerms.map(() => 0);
    for (const term of terms) findPositions(term)?.forEach((at) => (counts[at] = (counts[at] ?? 0) + 1));
    const damping = K1 * (1 - B + (B * terms.length) / averageLength);
    return counts.reduce(
      (sum, count, at) => sum + ((idfs[at] ?? 0) * count * (K1 + 1)) / (count + damping),
      0,
    );
  };
}
