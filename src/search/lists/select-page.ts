import type { Match } from '../../store/documents/chunk-record.js';
import type { Ranking, SearchContext } from '../generation-search.js';
import { appendRanking, HIT_KEYS } from '../ranking.js';
import { getMaxMatches, hasQuestion, MAX_LIMIT, type SearchRequest } from '../request.js';
import type { SearchResponse } from '../response.js';
import { boostMatches } from './boost.js';
import { countFacets } from './facets.js';
import type { Example } from './like.js';
import type { ListPlan } from './plan-list.js';
import { readValues, type ValueSource } from './read-values.js';
import { sortMatches } from './sort.js';

/** The limits of the deeper searches that pages beyond an approximate ranking come from. */
const DEPTHS = [100, MAX_LIMIT];

interface PageContext extends ValueSource {
  rank: (limit: number, depth: Pick<SearchContext, 'whole' | 'room'>) => Promise<Ranking>;
  example: Example | undefined;
  warn: (reason: string) => void;
}

export interface Page extends Pick<SearchResponse, 'facets' | 'counted'> {
  ranking: Ranking;
  matches: Match[];
}

/** Cuts a request's page from an order that does not depend on its offset. */
export async function selectPage(
  request: SearchRequest,
  plan: ListPlan,
  context: PageContext,
): Promise<Page> {
  const { offset, limit } = request;
  const { example, warn } = context;
  const readsMetadata = plan.columns.length > 0;
  const room = example ? (request.chunks === 'all' ? Math.min(example.chunks, MAX_LIMIT) : 1) : 0;
  const isOther = ({ document }: Match): boolean => document !== example?.document;
  const [ranking] = await Promise.all([
    context.rank(limit + room, { whole: readsMetadata || offset > 0, room }),
    readsMetadata && context.metadata.catchUp(),
  ]);
  let matches = ranking.matches.filter(isOther);
  const ids = new Set(readsMetadata ? matches.map(({ document }) => document) : []);
  const metadata = readsMetadata ? await readValues([...ids], plan, context) : undefined;

  const isReordered = plan.sort.length + plan.boosts.length > 0;
  if (metadata && isReordered) {
    const present = matches.filter(({ document }) => metadata.has(document));
    matches = sortMatches(boostMatches(present, plan.boosts, metadata, warn), plan.sort, metadata);
  }
  if (!hasQuestion(request)) {
    if (!ranking.isComplete)
      warn(
        `only the documents of ${getMaxMatches(request)} chunks were listed; narrow the filter${request.exact ? '' : ', or set exact'}`,
      );
  } else if (!isReordered && !ranking.isComplete && !ranking.isCut && offset > 0) {
    // A deeper search ranks a little differently, so it only adds what the shallower ones lack.
    for (const depth of DEPTHS.filter((one) => one > limit)) {
      if (matches.length >= offset + limit) break;
      const deeper = await context.rank(depth + room, { whole: true, room });
      matches = appendRanking(matches, deeper.matches.filter(isOther), HIT_KEYS[request.chunks]);
    }
    if (matches.length < offset + limit && matches.length >= MAX_LIMIT)
      warn(`only the best ${matches.length} hits can be paged through; narrow the search`);
  }

  const set =
    ranking.isComplete && (!metadata || context.shouldContinue())
      ? 'all'
      : hasQuestion(request)
        ? 'best'
        : 'some';
  return {
    ranking,
    matches: matches.slice(offset, offset + limit),
    ...(metadata && plan.facets.length > 0 && { facets: countFacets(plan.facets, metadata) }),
    ...(metadata && { counted: { set, documents: metadata.size } }),
  };
}
