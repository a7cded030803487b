import type { Counter, Histogram } from 'prom-client';
import { HttpError } from '../common/http/errors.js';
import type { TimedResponse } from './evaluation.js';
import { InvalidRequest, type SearchRequest } from './request.js';
import type { Searcher, SearchOptions } from './searcher.js';

interface SearchMetrics {
  searches: Counter<'mode' | 'outcome'>;
  searchSeconds: Histogram<'mode'>;
}

/** A search that is counted and timed. */
export type MeteredSearch = (request: SearchRequest, options?: SearchOptions) => Promise<TimedResponse>;

export function createMeteredSearch(searcher: Searcher, metrics: SearchMetrics): MeteredSearch {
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
