import { Hono, type MiddlewareHandler } from 'hono';
import { z } from 'zod';
import type { Pipeline } from '../../api/pipeline.js';
import { describeError } from '../../common/errors.js';
import { HttpError } from '../../common/http/errors.js';
import type { Logger } from '../../common/log.js';
import type { MeteredSearch } from '../../search/metered-search.js';
import type { RouteEnv } from '../context.js';
import type { DocumentReader } from '../documents/reader.js';
import type { McpHandler } from '../mcp/http-handler.js';
import { admit, watchReplySize } from '../middleware/admission.js';
import { authorize } from '../middleware/authentication.js';
import { describeOperation } from '../middleware/describe.js';
import { toHttpError } from '../middleware/errors.js';
import { refuseQuery, validateBody } from '../middleware/validation.js';
import { LIMITS } from '../schemas.js';

export interface McpServices {
  pipeline: Pipeline;
  search: MeteredSearch;
  reader: DocumentReader;
  /** The SDK is loaded at the first request, so that a pod with no agents does not hold it. */
  loadMcp: () => Promise<McpHandler>;
  log: Logger;
}

/** One message, since a batch would put many searches in one place of a lane. */
const messageSchema = z
  .looseObject({ jsonrpc: z.literal('2.0') })
  .describe('A JSON-RPC message of the Model Context Protocol.');

/** The protocol requires it of every server, whatever the token. */
const checkOrigin: MiddlewareHandler<RouteEnv<McpServices>> = (c, next) => {
  const { origin, host = '' } = c.env.incoming.headers;
  const allowed = [
    `http://${host}`,
    `https://${host}`,
    ...(c.var.services.pipeline.spec.access?.allowedOrigins ?? []),
  ];
  if (origin === undefined || allowed.includes(origin)) return next();
  throw new HttpError(403, "this page's origin is not in spec.access.allowedOrigins");
};

export const mcpRoutes = new Hono<RouteEnv<McpServices>>();

mcpRoutes.post(
  '/mcp',
  describeOperation({
    id: 'mcp',
    summary: 'The Model Context Protocol over HTTP, with the read-only tools search and fetch.',
    schema: messageSchema,
    statuses: { 200: 'The response, as JSON or as one server-sent event.', 202: 'A notification was taken.' },
  }),
  authorize('scoped'),
  checkOrigin,
  admit('search'),
  refuseQuery,
  validateBody(messageSchema, LIMITS.searchBytes),
  async (c) => {
    const { services, tenant, enterLane, closed } = c.var;
    const options = { tenant, ...watchReplySize(enterLane) };
    const handle = await services.loadMcp();
    const request = new Request(c.req.url, { method: 'POST', headers: c.req.raw.headers, signal: closed });
    return handle(request, c.req.valid('json'), {
      search: async (asked) => (await services.search(asked, { ...options, signal: closed })).response,
      readText: (id, table) => services.reader.getText(id, table, options),
      explain(error) {
        const known = error instanceof HttpError ? error : error instanceof Error && toHttpError(error);
        if (known) return known.message;
        services.log.error({ path: '/mcp' }, describeError(error));
        return 'internal error; see the log';
      },
    });
  },
);
