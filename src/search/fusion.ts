import type { Match } from '../store/documents/read-chunks.js';
import { rankMatches, type HitKey } from './ranking.js';
import type { SearchRequest } from './request.js';

export type FusionSettings = Pick<SearchRequest, 'fusion' | 'rrfK' | 'vectorWeight'>;

export interface Rankings {
  vector: Match[];
  keyword: Match[];
}

/** What a ranking gives each of its places, and what it gives a unit that it lacks. */
interface NormalizedScores {
  places: number[];
  absent: number;
}

/**
 * Joins the two rankings. A unit keeps the chunk of the ranking that placed it higher.
 * SurrealDB's own functions break ties at random, and drop scores of 0 or less.
 */
export function fuse({ vector, keyword }: Rankings, settings: FusionSettings, unit: HitKey): Match[] {
  const sides = [
    { matches: vector, weight: settings.vectorWeight, unmatched: 0 },
    // A short keyword ranking is whole: all else scores 0, and its worst match is still a match.
    {
      matches: keyword,
      weight: 1 - settings.vectorWeight,
      unmatched: Math.max(0, vector.length - keyword.length),
    },
  ].filter(({ weight }) => weight > 0);

  const fused = new Map<string, { match: Match; rank: number; score: number }>();
  let base = 0;
  for (const { matches, weight, unmatched } of sides) {
    const { places, absent } = normalizeScores(
      [...matches.map(({ score }) => score), ...Array<number>(unmatched).fill(0)],
      settings,
    );
    base += weight * absent;
    matches.forEach((match, rank) => {
      const known = fused.get(unit(match));
      const score = (known?.score ?? 0) + weight * ((places[rank] ?? absent) - absent);
      fused.set(unit(match), known && known.rank <= rank ? { ...known, score } : { match, rank, score });
    });
  }
  return rankMatches(
    [...fused.values()].map(({ match, score }) => ({ ...match, score: base + score })),
    unit,
  );
}

/** The scores must be in order. */
function normalizeScores(scores: number[], { fusion, rrfK }: FusionSettings): NormalizedScores {
  // Equal scores share a rank. Doubled, so that equal weights give plain RRF.
  if (fusion === 'rrf')
    return { places: scores.map((score) => 2 / (rrfK + scores.indexOf(score) + 1)), absent: 0 };
  const [highest = 0, lowest = 0] = [scores[0], scores.at(-1)];
  if (highest === lowest) return { places: scores.map(() => (fusion === 'minmax' ? 1 : 0)), absent: 0 };
  if (fusion === 'minmax')
    return { places: scores.map((score) => (score - lowest) / (highest - lowest)), absent: 0 };
  const mean = scores.reduce((sum, score) => sum + score, 0) / scores.length;
  const deviation = Math.sqrt(scores.reduce((sum, score) => sum + (score - mean) ** 2, 0) / scores.length);
  return { places: scores.map((score) => (score - mean) / deviation), absent: (lowest - mean) / deviation };
}
