import { computeWeightedIdf } from './bm25.js';
import type { CountedQuery, CountedTerm } from './count-query.js';
import type { Lookup } from './text-index.js';

const MAX_LOOKUPS = 32;
const MAX_EXACT_LOOKUPS = 8;
const MAX_SPLITS = 500;
/** Words of one query occur together more often than by chance. */
const CORRELATION = 1.5;

export interface LookupTerm extends CountedTerm {
  /** What its clause adds to a score. */
  idf: number;
  clause: number;
}

/** Each term once, the most telling first. */
export function listLookupTerms({ clauses, corpus }: CountedQuery): LookupTerm[] {
  const terms = new Map<string, LookupTerm>();
  clauses.forEach((one, clause) => {
    const idf = computeWeightedIdf(one, corpus.chunks);
    for (const lookup of one.lookups)
      if (!terms.has(lookup.term)) terms.set(lookup.term, { ...lookup, idf, clause });
  });
  return [...terms.values()].sort((a, b) => b.idf - a.idf);
}

/** Exact matches come first whatever their scores, so they have look-ups of their own. */
export function planExactLookups({ clauses }: CountedQuery, limit: number): Lookup[] {
  return clauses
    .flatMap(({ alternatives }) => alternatives)
    .filter(({ exactness }) => exactness > 0)
    .sort((a, b) => b.exactness - a.exactness)
    .slice(0, MAX_EXACT_LOOKUPS)
    .map(({ steps }) => ({ terms: steps.flatMap((terms) => terms.slice(0, 1)), match: 'all', limit }));
}

/** The chunks that have all of some terms. */
interface Group {
  terms: string[];
  /** The place of its least important term. */
  last: number;
  expected: number;
}

/**
 * Look-ups that find about `budget` chunks, and among them the best. Every match has one of the terms. While that
 * gives too many, the largest group is narrowed to the chunks that also have one of the less important terms.
 */
export function planLookups(terms: LookupTerm[], chunks: number, budget: number): Lookup[] {
  const total = (groups: Group[]): number => groups.reduce((sum, { expected }) => sum + expected, 0);
  let groups: Group[] = terms.map(({ term, frequency }, last) => ({
    terms: [term],
    last,
    expected: frequency,
  }));
  let narrowed: Group | undefined;

  for (let splits = 0; splits < MAX_SPLITS && total(selectGroups(groups)) > budget; splits++) {
    const [largest, ...rest] = groups.sort((a, b) => b.expected - a.expected);
    if (!largest) break;
    const narrower = terms.slice(largest.last + 1).map(({ term, frequency }, at) => ({
      terms: [...largest.terms, term],
      last: largest.last + 1 + at,
      expected: largest.expected * Math.min(1, (CORRELATION * frequency) / chunks),
    }));
    [groups, narrowed] = [[...rest, ...narrower], largest];
  }

  groups = selectGroups(groups);
  const singles = groups.filter(({ terms }) => terms.length === 1);
  const several = groups.filter(({ terms }) => terms.length > 1);
  const scale = Math.min(1, budget / total(groups));
  const probes = several.map(({ terms, expected }): Lookup => ({
    terms,
    match: 'all',
    limit: 2 * expected * scale + budget / several.length,
  }));
  if (singles.length > 0)
    probes.push({ terms: singles.flatMap(({ terms }) => terms), match: 'any', limit: budget });
  const left = budget - total(groups);
  if (narrowed && left > budget / 4) probes.push({ terms: narrowed.terms, match: 'all', limit: left });
  return probes;
}

/** Single terms share one look-up. Of the other groups, those that hold the most chunks are looked up. */
function selectGroups(groups: Group[]): Group[] {
  const several = groups.filter(({ terms }) => terms.length > 1).sort((a, b) => b.expected - a.expected);
  return [...groups.filter(({ terms }) => terms.length === 1), ...several.slice(0, MAX_LOOKUPS)];
}
