import { type Chunk, type Match, toChunkKey } from '../store/documents/chunk-record.js';
import type { Filter } from '../common/filters/operators.js';

/** Chunks with the same key make one hit: those of a document, or each chunk alone. */
export type HitKey = (chunk: Chunk) => string;
export const HIT_KEYS = { best: (chunk) => chunk.document, all: toChunkKey } satisfies Record<string, HitKey>;

export type ChunkPages = Iterable<Chunk[]> | AsyncIterable<Chunk[]>;

/** Which chunks may match. */
export interface Scope {
  /** Whether a filter or an operator rules out any. */
  isNarrowed: boolean;
  /** All of them, if each is to be compared and no index asked. */
  subset: Chunk[] | undefined;
  /** The filter that the store must test what its indexes find by, unless `admit` does. */
  indexFilter: Filter | undefined;
  /** Keeps those of the chunks that the store found which may match. */
  admit: <T extends Chunk>(chunks: T[]) => Promise<T[]>;
  /** About the most that `admit` keeps, as a share of all chunks. */
  share: number;
}

/** What one search may ask of the full-text index. */
export interface KeywordBudget {
  chunks: number;
  /** Each costs the store as much as some dozens of chunks, since it reads ahead of its limit. */
  lookups: number;
  /** How much more often than by chance a question's words are taken to occur together. A high guess finds fewer. */
  correlation: number;
}

/** What keyword search and vector search are both given. */
export interface MatchOptions extends Scope {
  hitKey: HitKey;
  /** How many hits are of use, and how many are worth asking the store again for. */
  wanted: number;
  needed: number;
  budget: KeywordBudget;
  exact: boolean;
  filter: Filter | undefined;
  /** Says that the answer is partial, and why. */
  warn: (reason: string) => void;
  /** Whether a pass over many chunks may read another page. If not, it has warned. Throws if the client has gone. */
  shouldContinue: () => boolean;
}

const LIFT = 0.001;

const compare = (a: string, b: string): number => (a < b ? -1 : Number(a > b));

/** The best chunk for each hit key, by exactness, then by score, and equal scores by id. */
export function rankMatches(matches: Match[], hitKey: HitKey): Match[] {
  const best = new Map<string, Match>();
  const sorted = matches.toSorted(
    (a, b) =>
      (b.exactness ?? 0) - (a.exactness ?? 0) ||
      b.score - a.score ||
      compare(a.document, b.document) ||
      compare(a.hash, b.hash),
  );
  for (const match of sorted) {
    const key = hitKey(match);
    if (!best.has(key)) best.set(key, match);
  }
  return [...best.values()];
}

/** A ranking, and then the hits of another that it lacks. */
export function appendRanking<T extends Match>(first: T[], second: T[], hitKey: HitKey): T[] {
  const taken = new Set(first.map(hitKey));
  return first.concat(second.filter((match) => !taken.has(hitKey(match))));
}

/** Raises the scores of exact matches as far as it takes for a ranking to be in the order of its scores too. */
export function liftExactMatches<T extends Match>(ranked: T[]): T[] {
  const lifted = [...ranked];
  for (let at = ranked.length - 2; at >= 0; at--) {
    const [match, next, { score: floor }] = [ranked[at] as T, ranked[at + 1] as T, lifted[at + 1] as T];
    if (!match.exactness || match.score > floor) continue;
    const isTie = match.exactness === next.exactness && match.score === next.score;
    lifted[at] = { ...match, score: isTie ? floor : floor + (Math.abs(floor) || 1) * LIFT };
  }
  return lifted;
}

export async function* admitPages(pages: ChunkPages, { admit }: Scope): AsyncGenerator<Chunk[]> {
  for await (const page of pages) yield await admit(page);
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
    best = selectTop([...best, ...page], hitKey, wanted);
    if (!shouldContinue()) break;
  }
  return best;
}

/** The first of `rankMatches`. Sorting bare numbers is many times faster, so that rules out most matches first. */
function selectTop(matches: Match[], hitKey: HitKey, wanted: number): Match[] {
  if (matches.length > 4 * wanted) {
    const least = new Float64Array(matches.map(({ score }) => score)).sort().at(-2 * wanted) as number;
    const ranked = rankMatches(
      matches.filter(({ score, exactness }) => score >= least || exactness),
      hitKey,
    );
    if (ranked.length >= wanted) return ranked.slice(0, wanted);
  }
  return rankMatches(matches, hitKey).slice(0, wanted);
}
