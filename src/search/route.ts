import { type Handler, HttpError, jsonReply, readJsonBody } from '../common/http.js';
import { StoreError } from '../store/errors.js';
import { InvalidSearch, parseSearchRequest, SearchUnavailable } from './request.js';
import type { Searcher } from './searcher.js';

const MAX_BODY_BYTES = 256 * 1024;

/** `POST /v1/search`. */
export function searchRoute(searcher: Searcher, answered: (mode: string, seconds: number) => void): Handler {
  return async (request) => {
    try {
      const search = parseSearchRequest(await readJsonBody(request, MAX_BODY_BYTES));
      const start = performance.now();
      const response = await searcher.search(search);
      answered(search.mode, (performance.now() - start) / 1000);
      return jsonReply(200, response);
    } catch (error) {
      if (error instanceof InvalidSearch) throw new HttpError(400, error.message);
      if (error instanceof SearchUnavailable || error instanceof StoreError)
        throw new HttpError(503, error.message);
      throw error;
    }
  };
}
