import type { Grams } from '../../api/analyzer.js';
import { toIndexedTerms } from '../analysis/grams.js';
import type { Alternative, Clause, KeywordQuery, QuestionWord } from '../query/keyword-query.js';
import type { Corpus, Frequencies } from './corpus-statistics.js';

/** A code or a line that more chunks have, and that is more than this share of them, names no one thing. */
const RARE = { chunks: 50, share: 0.005 };
/** The order of later words counts for nothing. */
const MAX_ORDERED_WORDS = 32;

export interface CountedTerm {
  term: string;
  frequency: number;
}

export interface CountedClause extends Clause {
  /** About how many chunks have it. */
  frequency: number;
  /** Every chunk that has it has one of these. */
  lookups: CountedTerm[];
}

/** A query, less what no chunk has. */
export interface CountedQuery {
  corpus: Corpus;
  clauses: CountedClause[];
  /** Each names its clause by its place. */
  words: (Pick<QuestionWord, 'gap' | 'afterBreak'> & { clause: number })[];
}

/** The terms of the index that some alternatives are found by. */
export function listTerms(alternatives: Alternative[], grams: Grams | undefined): string[] {
  return [
    ...new Set(
      alternatives.flatMap(({ steps }) => steps.flat().flatMap((term) => toIndexedTerms(term, grams))),
    ),
  ];
}

/** For each step, the terms that the index has. An n-gram index is asked for the first of a word's n-grams, if it has one. */
export function countSteps(
  { steps }: Alternative,
  frequencies: Frequencies,
  grams: Grams | undefined,
): CountedTerm[][] {
  return steps
    .map((terms) => terms.flatMap((term) => toIndexedTerms(term, grams).slice(0, 1)))
    .filter((terms) => terms.length > 0)
    .map((terms) =>
      terms
        .map((term) => ({ term, frequency: frequencies.get(term) ?? 0 }))
        .filter(({ frequency }) => frequency > 0),
    )
    .sort((a, b) => findHighest(a) - findHighest(b));
}

export function countQuery(
  query: KeywordQuery,
  corpus: Corpus,
  frequencies: Frequencies,
  grams: Grams | undefined,
): CountedQuery {
  const places = new Map<Clause, number>();
  const clauses: CountedClause[] = [];
  for (const clause of query.clauses) {
    const counted = countClause(clause, corpus, (one) => countSteps(one, frequencies, grams)[0] ?? []);
    if (counted) places.set(clause, clauses.push(counted) - 1);
  }
  const words: CountedQuery['words'] = [];
  let skipped = 0;
  for (const { clause, gap, afterBreak } of query.words.slice(0, MAX_ORDERED_WORDS)) {
    const place = places.get(clause);
    if (place !== undefined) words.push({ clause: place, gap: skipped + gap, afterBreak });
    skipped = place === undefined ? skipped + gap + 1 : 0;
  }
  return { corpus, clauses, words };
}

function countClause(
  clause: Clause,
  { chunks }: Corpus,
  findRarestStep: (alternative: Alternative) => CountedTerm[],
): CountedClause | undefined {
  const possible = clause.alternatives.filter((one) => findRarestStep(one).length > 0);
  const lookups = possible.flatMap(findRarestStep);
  // The count of a single term is exact, and that of several in a row only a bound.
  const frequency =
    findHighest(possible.filter(({ steps }) => steps.length === 1).flatMap(findRarestStep)) ||
    findHighest(lookups);
  const identifies =
    clause.isWholeQuestion === true || frequency <= Math.max(RARE.chunks, RARE.share * chunks);
  if (frequency === 0 || (!identifies && clause.weight === 0)) return undefined;
  const alternatives = identifies ? possible : possible.map((one) => ({ ...one, exactness: 0 }));
  return { ...clause, alternatives, frequency, lookups };
}

function findHighest(terms: CountedTerm[]): number {
  return terms.reduce((highest, { frequency }) => Math.max(highest, frequency), 0);
}
