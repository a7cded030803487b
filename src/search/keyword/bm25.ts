import type { Grams } from '../../api/analyzer.js';
import { isTermMatch } from './query-terms.js';
import type { Corpus, CountedTerm } from './corpus-statistics.js';

const K1 = 1.2;
const B = 0.75;

/** Lucene's form, which stays above 0. SurrealDB's gives 0 to a term in half the chunks, and so ranks nothing by it. */
export function computeWeightedIdf({ weight, frequency }: CountedTerm, chunks: number): number {
  return weight * Math.log(1 + (Math.max(chunks - frequency, 0) + 0.5) / (frequency + 0.5));
}

/** Gives the function that scores a text by its terms. A text with none of the question's scores 0. */
export function createBm25Scorer(
  question: CountedTerm[],
  { chunks, averageLength }: Corpus,
  grams: Grams | undefined,
): (terms: string[]) => number {
  const importances = question.map((term) => computeWeightedIdf(term, chunks));
  const places = new Map(grams ? [] : question.map(({ term }, at) => [term, [at]]));
  function placesOf(term: string): number[] | undefined {
    if (grams && !places.has(term))
      places.set(
        term,
        question.flatMap((asked, at) => (isTermMatch(term, asked.term, grams) ? [at] : [])),
      );
    return places.get(term);
  }

  return (terms) => {
    const counts = question.map(() => 0);
    for (const term of terms) placesOf(term)?.forEach((at) => (counts[at] = (counts[at] ?? 0) + 1));
    const damping = K1 * (1 - B + (B * terms.length) / averageLength);
    return counts.reduce(
      (sum, count, at) => sum + ((importances[at] ?? 0) * count * (K1 + 1)) / (count + damping),
      0,
    );
  };
}
