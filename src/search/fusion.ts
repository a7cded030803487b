import type { Match } from '../store/search.js';

const RRF_K = 60;

/** Keeps each document's first chunk. The matches must be in order of score. */
export function bestPerDocument(matches: Match[]): Match[] {
  const best = new Map<string, Match>();
  for (const match of matches) if (!best.has(match.document)) best.set(match.document, match);
  return [...best.values()];
}

/** Reciprocal rank fusion of rankings of documents. Each keeps the chunk of the ranking that placed it highest. */
export function fuse(rankings: Match[][]): Match[] {
  const fused = new Map<string, Match & { rank: number }>();
  for (const ranking of rankings) {
    ranking.forEach((match, rank) => {
      const known = fused.get(match.document);
      const score = (known?.score ?? 0) + 1 / (RRF_K + rank + 1);
      fused.set(
        match.document,
        known && known.rank <= rank ? { ...known, score } : { ...match, rank, score },
      );
    });
  }
  return [...fused.values()].sort((a, b) => b.score - a.score || (a.document < b.document ? -1 : 1));
}
