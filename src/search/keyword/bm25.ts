import type { Grams } from '../../api/analyzer.js';
import type { Match } from '../../store/documents/chunk-record.js';
import type { TermPage } from './chunk-terms.js';
import type { CountedClause, CountedQuery } from './count-query.js';
import { Matcher, type Place } from './matcher.js';

const K1 = 1.2;
const B = 0.75;
/** The part of the bonus that grows evenly with adjacency. The rest comes only with nearly all words together. */
const LINEAR_SHARE = 0.1;

/** Lucene's form, which stays above 0. SurrealDB's gives 0 to a term in half the chunks, and so ranks nothing by it. */
export function computeWeightedIdf(
  { weight, frequency }: Pick<CountedClause, 'weight' | 'frequency'>,
  chunks: number,
): number {
  return weight * Math.log(1 + (Math.max(chunks - frequency, 0) + 0.5) / (frequency + 0.5));
}

/**
 * The chunks of a page that match, by BM25 and a bonus for words that stand together in the question's order.
 * With all of them together, the bonus is the most that BM25 can give for them, so no length or repetition makes up for it.
 */
export function scorePage(query: CountedQuery, page: TermPage, grams: Grams | undefined): Match[] {
  const { clauses, words, corpus } = query;
  const matcher = new Matcher(
    clauses.map(({ alternatives }) => alternatives),
    page.dictionary,
    grams,
  );
  const idfs = clauses.map((clause) => computeWeightedIdf(clause, corpus.chunks));
  const maxBonus =
    (K1 + 1) * [...new Set(words.map(({ clause }) => clause))].reduce((sum, at) => sum + (idfs[at] ?? 0), 0);
  const found: (readonly Place[])[] = [];
  const matches: Match[] = [];

  page.chunks.forEach(({ document, hash }, index) => {
    if (!matcher.load(page.terms[index] as Int32Array)) return;
    const damping = K1 * (1 - B + (B * matcher.length) / corpus.averageLength);
    let score = 0;
    let exactness = 0;
    for (let clause = 0; clause < clauses.length; clause++) {
      let count = 0;
      let closest = 0;
      for (const place of (found[clause] = matcher.find(clause))) {
        count += place.weight;
        closest = Math.max(closest, place.exactness);
      }
      score += ((idfs[clause] as number) * count * (K1 + 1)) / (count + damping);
      exactness += closest;
    }
    if (score === 0) return;
    const adjacency = measureAdjacency(words, found, matcher);
    if (adjacency > 0)
      score += maxBonus * ((1 - LINEAR_SHARE) * adjacency ** words.length + LINEAR_SHARE * adjacency);
    matches.push({ document, hash, score, exactness });
  });
  return matches;
}

/** From 0 to 1: the mean of the share of the question's pairs that a text has, and the share that it has in one run. */
function measureAdjacency(
  words: CountedQuery['words'],
  found: (readonly Place[])[],
  matcher: Matcher,
): number {
  let pairs = 0;
  let longest = 0;
  /** For each place of the word before, how many pairs in a row end there. */
  let runs: number[] | undefined;
  for (let at = 1; at < words.length; at++) {
    const { clause, gap, afterBreak } = words[at] as CountedQuery['words'][number];
    const before = found[words[at - 1]?.clause ?? 0] as readonly Place[];
    const places = found[clause] as readonly Place[];
    let extended: number[] | undefined;
    for (let index = 0, previous = -1; index < places.length && before.length > 0; index++) {
      const { start } = places[index] as Place;
      while (previous + 1 < before.length && (before[previous + 1] as Place).end <= start) previous++;
      if (previous < 0) continue;
      const { end } = before[previous] as Place;
      if (start - end > gap || (!afterBreak && matcher.hasBreak(end - 1, start))) continue;
      longest = Math.max(longest, ((extended ??= [])[index] = (runs?.[previous] ?? 0) + 1));
    }
    if (extended) pairs++;
    runs = extended;
  }
  return pairs && (pairs + longest) / (2 * (words.length - 1));
}
