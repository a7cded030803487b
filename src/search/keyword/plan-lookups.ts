import type { Probe } from '../../store/search/keyword-terms.js';
import { computeWeightedIdf } from './bm25.js';
import type { CountedTerm } from './corpus-statistics.js';

const MAX_LOOKUPS = 32;
const MAX_SPLITS = 500;
/** Words of one query occur together more often than by chance. */
const CORRELATION = 1.5;

/** The chunks that have all of some terms. */
interface Group {
  words: string[];
  /** The place of its least important term. */
  last: number;
  expected: number;
}

/**
 * Look-ups that find about `budget` chunks, and among them the best. Every match has one of the terms. While that
 * gives too many, the largest group is narrowed to the chunks that also have one of the less important terms.
 */
export function planLookups(queryTerms: CountedTerm[], chunks: number, budget: number): Probe[] {
  const terms = queryTerms.toSorted((a, b) => computeWeightedIdf(b, chunks) - computeWeightedIdf(a, chunks));
  const total = (groups: Group[]): number => groups.reduce((sum, { expected }) => sum + expected, 0);
  let groups: Group[] = terms.map(({ word, frequency }, last) => ({
    words: [word],
    last,
    expected: frequency,
  }));
  let narrowed: Group | undefined;

  for (let splits = 0; splits < MAX_SPLITS && total(selectGroups(groups)) > budget; splits++) {
    const [largest, ...rest] = groups.sort((a, b) => b.expected - a.expected);
    if (!largest) break;
    const narrower = terms.slice(largest.last + 1).map(({ word, frequency }, at) => ({
      words: [...largest.words, word],
      last: largest.last + 1 + at,
      expected: largest.expected * Math.min(1, (CORRELATION * frequency) / chunks),
    }));
    [groups, narrowed] = [[...rest, ...narrower], largest];
  }

  groups = selectGroups(groups);
  const singles = groups.filter(({ words }) => words.length === 1);
  const several = groups.filter(({ words }) => words.length > 1);
  const scale = Math.min(1, budget / total(groups));
  const probes = several.map(({ words, expected }): Probe => ({
    words,
    match: 'all',
    limit: 2 * expected * scale + budget / several.length,
  }));
  if (singles.length > 0)
    probes.push({ words: singles.flatMap(({ words }) => words), match: 'any', limit: budget });
  const left = budget - total(groups);
  if (narrowed && left > budget / 4) probes.push({ words: narrowed.words, match: 'all', limit: left });
  return probes;
}

/** Single terms share one look-up. Of the other groups, those that hold the most chunks are looked up. */
function selectGroups(groups: Group[]): Group[] {
  const several = groups.filter(({ words }) => words.length > 1).sort((a, b) => b.expected - a.expected);
  return [...groups.filter(({ words }) => words.length === 1), ...several.slice(0, MAX_LOOKUPS)];
}
