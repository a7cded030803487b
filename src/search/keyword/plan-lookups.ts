import type { KeywordBudget } from '../ranking.js';
import { computeWeightedIdf } from './bm25.js';
import type { CountedQuery, CountedTerm } from './count-query.js';
import type { Lookup } from './text-index.js';

const MAX_EXACT_LOOKUPS = 8;
const MAX_SPLITS = 500;
const MAX_GROUPS = 200;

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
  terms: LookupTerm[];
  /** The place of its least important term. */
  last: number;
  expected: number;
}

/**
 * Look-ups that find about `budget` chunks, and among them the best. Every match has one of the terms. While that
 * gives too many, the largest group is narrowed to the chunks that also have one of the less important terms.
 */
export function planLookups(terms: LookupTerm[], chunks: number, limits: KeywordBudget): Lookup[] {
  const { chunks: budget, lookups: most, correlation } = limits;
  // Both lists have the largest first. Single terms share one look-up, and of the other groups the largest have one each.
  const singles = terms
    .map((term, last): Group => ({ terms: [term], last, expected: term.frequency }))
    .sort((a, b) => b.expected - a.expected);
  const several: Group[] = [];
  const total = (): number => sumExpected(singles) + sumExpected(several.slice(0, most));
  let narrowed: Group | undefined;

  for (let splits = 0; splits < MAX_SPLITS && total() > budget; splits++) {
    narrowed = ((singles[0]?.expected ?? 0) >= (several[0]?.expected ?? 0) ? singles : several).shift();
    if (!narrowed) break;
    for (const group of narrow(narrowed, terms, chunks / correlation)) {
      const at = several.findLastIndex(({ expected }) => expected >= group.expected) + 1;
      if (at < MAX_GROUPS) several.splice(at, 0, group);
    }
    several.length = Math.min(several.length, MAX_GROUPS);
  }

  const chosen = several.slice(0, most);
  const scale = Math.min(1, budget / total());
  const lookups = chosen.map((group) =>
    toLookup([group], 'all', 2 * group.expected * scale + budget / chosen.length),
  );
  if (singles.length > 0) lookups.push(toLookup(singles, 'any', budget));
  const left = budget - total();
  if (narrowed && left > budget / 4) lookups.push(toLookup([narrowed], 'all', left));
  return lookups;
}

/** Two terms of one clause are spellings or synonyms, and a chunk gains nothing by having both. */
function narrow(group: Group, terms: LookupTerm[], chunks: number): Group[] {
  const narrower: Group[] = [];
  for (let last = group.last + 1; last < terms.length; last++) {
    const term = terms[last] as LookupTerm;
    if (group.terms.some(({ clause }) => clause === term.clause)) continue;
    const expected = group.expected * Math.min(1, term.frequency / chunks);
    narrower.push({ terms: [...group.terms, term], last, expected });
  }
  return narrower;
}

function sumExpected(groups: Group[]): number {
  return groups.reduce((sum, { expected }) => sum + expected, 0);
}

function toLookup(groups: Group[], match: Lookup['match'], limit: number): Lookup {
  return { terms: groups.flatMap(({ terms }) => terms.map(({ term }) => term)), match, limit };
}
