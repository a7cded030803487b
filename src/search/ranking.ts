import { type Chunk, type Match, toChunkKey } from '../store/documents/chunk-record.js';
import type { Filter } from '../common/filters/operators.js';

/** Chunks with the same key make one hit: those of a document, or each chunk alone. */
export type HitKey = (chunk: Chunk) => string;
export const HIT_KEYS = { best: (chunk) => chunk.document, all: toChunkKey } satisfies Record<string, HitKey>;

/** What keyword search and vector search are both given. */
export interface MatchOptions {
  hitKey: HitKey;
  /** How many hits. */
  wanted: number;
  exact: boolean;
  filter: Filter | undefined;
  /** All the chunks that pass the filter, where those are few. */
  subset: Chunk[] | undefined;
  /** Says that the answer is partial, and why. */
  warn: (reason: string) => void;
  /** Whether a pass over many chunks may read another page. If not, it has warned. Throws if the client has gone. */
  shouldContinue: () => boolean;
}

const compare = (a: string, b: string): number => (a < b ? -1 : Number(a > b));

/** The best chunk for each hit key, by score, and equal scores by id. */
export function rankMatches(matches: Match[], hitKey: HitKey): Match[] {
  const best = new Map<string, Match>();
  const sorted = matches.toSorted(
    (a, b) => b.score - a.score || compare(a.document, b.document) || compare(a.hash, b.hash),
  );
  for (const match of sorted) if (!best.has(hitKey(match))) best.set(hitKey(match), match);
  return [...best.values()];
}

export function dedupeChunks<T extends Chunk>(chunks: T[]): T[] {
  return [...new Map(chunks.map((chunk) => [toChunkKey(chunk), chunk])).values()];
}

/** The best of matches that come in pages. */
export async function collectTopMatches(
  pages: AsyncIterable<Match[]>,
  { hitKey, wanted, shouldContinue }: MatchOptions,
): Promise<Match[]> {
  let best: Match[] = [];
  for await (const page of pages) {
    best = rankMatches([...best, ...page], hitKey).slice(0, wanted);
    if (!shouldContinue()) break;
  }
  return best;
}
