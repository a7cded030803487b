import type { Match } from '../store/documents/chunk-record.js';
import { liftExactMatches, rankMatches, type HitKey } from './ranking.js';
import type { SearchRequest } from './request.js';

type FusionSettings = Pick<SearchRequest, 'fusion' | 'rrfK' | 'vectorWeight'>;

export interface Rankings {
  vector: Match[];
  keyword: Match[];
}

/** The score for each rank of a ranking, and for a hit that it lacks. */
interface NormalizedScores {
  byRank: number[];
  absent: number;
}

/**
 * Fuses the two rankings into one. A hit keeps the chunk of the ranking that ranked it higher, or its exact match.
 * SurrealDB's own functions break ties at random, and drop scores of 0 or less.
 */
export function fuse({ vector, keyword }: Rankings, settings: FusionSettings, hitKey: HitKey): Match[] {
  const rankings = [
    { matches: vector, weight: settings.vectorWeight, unmatched: 0 },
    // A short keyword ranking is complete: all else scores 0, and its worst match is still a match.
    {
      matches: liftExactMatches(keyword),
      weight: 1 - settings.vectorWeight,
      unmatched: Math.max(0, vector.length - keyword.length),
    },
  ].filter(({ weight }) => weight > 0);

  const fused = new Map<string, { match: Match; rank: number; score: number }>();
  let base = 0;
  for (const { matches, weight, unmatched } of rankings) {
    const { byRank, absent } = normalizeScores(
      [...matches.map(({ score }) => score), ...Array<number>(unmatched).fill(0)],
      settings,
    );
    base += weight * absent;
    matches.forEach((match, rank) => {
      const known = fused.get(hitKey(match));
      const score = (known?.score ?? 0) + weight * ((byRank[rank] ?? absent) - absent);
      fused.set(
        hitKey(match),
        known && known.rank <= rank && !match.exactness ? { ...known, score } : { match, rank, score },
      );
    });
  }
  const matches = [...fused.values()].map(({ match, score }) => ({ ...match, score: base + score }));
  return liftExactMatches(rankMatches(matches, hitKey));
}

/** The scores must be in order. */
function normalizeScores(scores: number[], { fusion, rrfK }: FusionSettings): NormalizedScores {
  // Equal scores share a rank. Doubled, so that equal weights give plain RRF.
  if (fusion === 'rrf')
    return { byRank: scores.map((score) => 2 / (rrfK + scores.indexOf(score) + 1)), absent: 0 };
  const [highest = 0, lowest = 0] = [scores[0], scores.at(-1)];
  if (highest === lowest) return { byRank: scores.map(() => (fusion === 'minmax' ? 1 : 0)), absent: 0 };
  if (fusion === 'minmax')
    return { byRank: scores.map((score) => (score - lowest) / (highest - lowest)), absent: 0 };
  const mean = scores.reduce((sum, score) => sum + score, 0) / scores.length;
  const deviation = Math.sqrt(scores.reduce((sum, score) => sum + (score - mean) ** 2, 0) / scores.length);
  return { byRank: scores.map((score) => (score - mean) / deviation), absent: (lowest - mean) / deviation };
}
