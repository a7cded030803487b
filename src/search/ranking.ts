import { type Chunk, type Match, toChunkKey } from '../store/documents/read-chunks.js';
import type { Filter } from '../store/filters/build-condition.js';

/** What a hit stands for: a document, or a chunk. */
export type HitKey = (chunk: Chunk) => string;
export const HIT_KEYS = { best: (chunk) => chunk.document, all: toChunkKey } satisfies Record<string, HitKey>;

/** What both kinds of matching are asked for. */
export interface MatchOptions {
  unit: HitKey;
  /** How many units. */
  wanted: number;
  exact: boolean;
  filter: Filter | undefined;
  /** All the chunks that pass the filter, where those are few. */
  subset: Chunk[] | undefined;
  /** Says that the answer is partial, and why. */
  warn: (reason: string) => void;
  /** Whether a pass over many chunks may read another page. If not, it has warned. Throws if the client has gone. */
  goesOn: () => boolean;
}

const compare = (a: string, b: string): number => (a < b ? -1 : Number(a > b));

/** Each unit's best chunk, by score, and equal scores by id. */
export function rankMatches(matches: Match[], unit: HitKey): Match[] {
  const best = new Map<string, Match>();
  const sorted = matches.toSorted(
    (a, b) => b.score - a.score || compare(a.document, b.document) || compare(a.hash, b.hash),
  );
  for (const match of sorted) if (!best.has(unit(match))) best.set(unit(match), match);
  return [...best.values()];
}

export function dedupeChunks<T extends Chunk>(chunks: T[]): T[] {
  return [...new Map(chunks.map((chunk) => [toChunkKey(chunk), chunk])).values()];
}

/** The best units of matches that come in pages. */
export async function collectTopMatches(
  pages: AsyncIterable<Match[]>,
  { unit, wanted, goesOn }: MatchOptions,
): Promise<Match[]> {
  let best: Match[] = [];
  for await (const page of pages) {
    best = rankMatches([...best, ...page], unit).slice(0, wanted);
    if (!goesOn()) break;
  }
  return best;
}
