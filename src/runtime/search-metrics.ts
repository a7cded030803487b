import { HttpError } from '../common/http/errors.js';
import type { TimedResponse } from '../search/evaluation.js';
import { InvalidRequest, type SearchRequest } from '../search/request.js';
import type { Searcher, SearchOptions } from '../search/searcher.js';
import type { Metrics } from './metrics.js';

/** A search that is counted and timed. */
export type MeteredSearch = (request: SearchRequest, options?: SearchOptions) => Promise<TimedResponse>;

export function createMeteredSearch(
  searcher: Searcher,
  metrics: Pick<Metrics, 'searches' | 'searchSeconds'>,
): MeteredSearch {
  return async (request, options) => {
    const { mode } = request;
    const start = performance.now();
    const response = await searcher.search(request, options).catch((error: unknown) => {
      // A search that was turned away, or whose client has gone, has not failed.
      if (error instanceof HttpError) throw error;
      metrics.searches.inc({ mode, outcome: error instanceof InvalidRequest ? 'invalid' : 'failed' });
      throw error;
    });
    const ms = performance.now() - start;
    metrics.searchSeconds.observe({ mode }, ms / 1000);
    metrics.searches.inc({ mode, outcome: response.partial ? 'partial' : 'ok' });
    return { response, ms };
  };
}
