import { Hono } from 'hono';
import { jsonResponse } from '../../common/http/responses.js';
import { analysisRequestSchema, analysisSchema } from '../../search/analyze-text.js';
import type { MeteredSearch } from '../../search/metered-search.js';
import { isCostly, searchRequestSchema } from '../../search/request.js';
import { searchResponseSchema } from '../../search/response.js';
import type { Searcher } from '../../search/searcher.js';
import type { RouteEnv } from '../context.js';
import { admit, watchReplySize } from '../middleware/admission.js';
import { authorize } from '../middleware/authentication.js';
import { describeOperation } from '../middleware/describe.js';
import { refuseQuery, validateBody } from '../middleware/validation.js';
import { LIMITS } from '../schemas.js';

export interface SearchServices {
  search: MeteredSearch;
  searcher: Pick<Searcher, 'analyze'>;
}

export const searchRoutes = new Hono<RouteEnv<SearchServices>>();

searchRoutes.post(
  '/v1/search',
  describeOperation({
    id: 'search',
    summary: 'Ask a question.',
    schema: searchResponseSchema,
    statuses: { 200: 'The hits.' },
  }),
  authorize('scoped'),
  admit('search'),
  refuseQuery,
  validateBody(searchRequestSchema, LIMITS.searchBytes),
  async (c) => {
    const { services, enterLane, closed, tenant } = c.var;
    const request = c.req.valid('json');
    const costly = isCostly(request);
    if (costly) await enterLane(request.exact ? 'exactSearch' : 'costlySearch');
    const { response, ms } = await services.search(request, {
      signal: closed,
      tenant,
      ...(!costly && watchReplySize(enterLane)),
    });
    return jsonResponse(200, response, { 'server-timing': `search;dur=${ms.toFixed(1)}` });
  },
);

searchRoutes.post(
  '/v1/analyze',
  describeOperation({
    id: 'analyze',
    summary: 'Show how a text is tokenised.',
    schema: analysisSchema,
    statuses: { 200: 'Its tokens and terms.' },
  }),
  authorize('scoped'),
  admit('search'),
  refuseQuery,
  validateBody(analysisRequestSchema, LIMITS.searchBytes),
  async (c) => jsonResponse(200, await c.var.services.searcher.analyze(c.req.valid('json').text)),
);
