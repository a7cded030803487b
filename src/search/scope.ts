import type { Store } from '../store/client/tables.js';
import type { Chunk } from '../store/documents/chunk-record.js';
import { ChunkSet } from './cache/chunk-set.js';
import { COMMON_SHARE, type Passing } from './cache/filter-cache.js';
import { createChunkFilter } from './chunk-filter.js';
import type { KeywordSearch } from './keyword/keyword-search.js';
import type { PreparedQuery } from './keyword/query-preparer.js';
import type { MatchOptions, Scope } from './ranking.js';

/**
 * Where this share of the chunks may match, the indexes' first answers hold enough of them. A keyword search has no
 * neighbours to add to its candidates, so it needs more.
 */
const BROAD_SHARE = { keyword: 0.25, vector: COMMON_SHARE, hybrid: COMMON_SHARE };
/** Below that share, up to so many times `exactScanLimit` chunks are still compared one by one. */
const NARROW_SCAN_FACTOR = 10;

interface ScopeContext extends Pick<MatchOptions, 'filter' | 'exact' | 'warn' | 'shouldContinue'> {
  store: Store;
  mode: keyof typeof BROAD_SHARE;
  keywords: KeywordSearch;
  exactScanLimit: number;
  passing: Passing;
  /** Set if the question has phrases or exclusions. */
  prepared: PreparedQuery | undefined;
}

/** Works out which chunks may match, by the filter and the question's operators, and how the searches keep to them. */
export async function resolveScope(context: ScopeContext): Promise<Scope> {
  const { keywords, filter, passing, prepared, exactScanLimit, exact, shouldContinue } = context;
  const { required = [], excluded = [] } = prepared?.query ?? {};
  const exclude =
    excluded.length > 0 ? keywords.operators.createExclusion(excluded, shouldContinue) : undefined;
  const admit: Scope['admit'] = exclude ?? ((chunks) => Promise.resolve(chunks));
  const isNarrowed = filter !== undefined || required.length + excluded.length > 0;
  const open = { indexFilter: filter, subset: undefined, admit, share: 1, isNarrowed };

  const phrases = prepared && required.length > 0 ? await findPhrases(context, prepared) : undefined;
  const listed = phrases ?? passing.chunks;
  if (!listed) {
    if (!filter || !passing.share) return open;
    const keepPassing = createChunkFilter(context.store, filter);
    return {
      ...open,
      indexFilter: undefined,
      share: passing.share,
      admit: (chunks) => keepPassing(chunks).then(admit),
    };
  }
  const scan = async (): Promise<Scope> => ({ ...open, subset: await admit(listed.list()) });
  if (exact || listed.size <= exactScanLimit) return scan();

  const share = Math.min(1, listed.size / (await keywords.statistics.corpus()).chunks);
  if (share < BROAD_SHARE[phrases ? 'keyword' : context.mode])
    return phrases || listed.size <= NARROW_SCAN_FACTOR * exactScanLimit ? scan() : open;
  const isListed = (chunk: Chunk): boolean =>
    phrases ? listed.has(chunk) : listed.hasDocument(chunk.document);
  return { ...open, indexFilter: undefined, share, admit: (chunks) => admit(chunks.filter(isListed)) };
}

async function findPhrases(context: ScopeContext, prepared: PreparedQuery): Promise<ChunkSet> {
  const { keywords, filter, passing, exactScanLimit, warn, shouldContinue } = context;
  const candidates =
    passing.chunks && passing.chunks.size <= exactScanLimit
      ? passing.chunks.list()
      : await keywords.listPhraseCandidates(prepared, { filter, warn });
  return new ChunkSet(
    await keywords.operators.keepWithPhrases(candidates, prepared.query.required, shouldContinue),
  );
}
