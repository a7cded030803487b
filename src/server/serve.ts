import type { MiddlewareHandler } from 'hono';
import { cors } from 'hono/cors';
import type { PipelineSpec } from '../api/pipeline.js';
import { UserError } from '../common/errors.js';
import { createApp } from '../common/http/app.js';
import { listen, type Listener } from '../common/http/listen.js';
import { createProbeRoutes } from '../common/http/probes.js';
import { jsonResponse } from '../common/http/responses.js';
import type { Logger } from '../common/log.js';
import type { StateReader } from '../indexing/batches/dependencies.js';
import type { Plan, PlanOptions } from '../indexing/generations/plan-edit.js';
import { PlanQueue } from '../indexing/generations/plan-queue.js';
import type { Health } from '../runtime/health.js';
import type { MessageSender } from '../runtime/api-write-sender.js';
import type { Metrics } from '../runtime/metrics.js';
import type { Store } from '../store/client/tables.js';
import { createResourceMetadataRoutes } from './access/resource-metadata.js';
import type { RouteEnv } from './context.js';
import { DocumentReader } from './documents/reader.js';
import { DocumentWriter } from './documents/writer.js';
import { Lanes } from './concurrency-limits.js';
import type { McpHandler } from './mcp/http-handler.js';
import { trackLanes } from './middleware/admission.js';
import { authenticate, isLoopback, type Tokens } from './middleware/authentication.js';
import { toHttpError } from './middleware/errors.js';
import { buildOpenApiDocument } from './openapi.js';
import { apiRoutes, type ApiServices } from './routes/api.js';
import { pageRoutes } from './routes/page.js';

/** The parts of a replica that the server is built from. */
interface ServerParts extends Pick<
  ApiServices,
  'pipeline' | 'store' | 'search' | 'searcher' | 'ask' | 'summary' | 'lifecycle'
> {
  readStore: Store;
  states: StateReader;
  directSender: MessageSender;
  planEdit(spec: PipelineSpec, options: PlanOptions): Promise<Plan>;
  metrics: Pick<Metrics, 'registry' | 'requestsInFlight' | 'refusedRequests' | 'tokenChecks'>;
  env: NodeJS.ProcessEnv;
  health: Pick<Health, 'states'>;
  log: Logger;
}

interface ServeOptions extends Tokens, Pick<ApiServices, 'queue' | 'source'> {
  /** Called as each search begins. */
  onSearch?: () => void;
  host: string;
  port: number;
  /** Where writes go. By default, straight into the store. */
  sender?: MessageSender;
}

/** A reader must not be able to have the pod load a model, or to keep it busy. */
const SERVED_PLAN = { loadModel: false, seconds: 20, paced: true };

const API_PATHS = ['/v1/*', '/mcp'];
const CORS = { exposeHeaders: ['retry-after', 'server-timing', 'www-authenticate'], maxAge: 600 };

/** Serves the API and its page, probes and metrics. Throws UserError. */
export async function serve(parts: ServerParts, options: ServeOptions): Promise<Listener> {
  const { metrics, health, log } = parts;
  const { host, port, token, writeToken } = options;
  if (token === undefined && !isLoopback(host))
    throw new UserError(`to listen on ${host}, set RAG_API_TOKEN`);
  let description: Promise<object> | undefined;

  const { access } = parts.pipeline.spec;
  const { issuer, allowedOrigins = [] } = access ?? {};
  // Only a pipeline with tenants loads the code that verifies their tokens.
  const tenants = issuer === undefined ? undefined : await import('./access/identify-tenant.js');
  const identifyTenant = access && tenants?.createTenantIdentifier(access, parts);

  const app = createApp(log, toHttpError);
  if (allowedOrigins.length > 0)
    for (const path of [...API_PATHS, '/.well-known/*'])
      app.use(path, cors({ origin: allowedOrigins, ...CORS }));
  app.route('/', pageRoutes);
  if (issuer !== undefined) app.route('/', createResourceMetadataRoutes(issuer));
  const middleware = [
    authenticate({ token, writeToken, identifyTenant, allowedOrigins }),
    trackLanes(new Lanes(metrics)),
    provideServices(parts, options),
  ] as const;
  for (const path of API_PATHS) app.use(path, ...middleware);
  app.route('/', apiRoutes);
  app.get('/openapi.json', async () => jsonResponse(200, await (description ??= buildOpenApiDocument())));
  app.route(
    '/',
    createProbeRoutes(metrics.registry, () => answerReadiness(health)),
  );
  return listen(app, host, port);
}

function provideServices(
  parts: ServerParts,
  { sender = parts.directSender, queue, source, onSearch }: ServeOptions,
): MiddlewareHandler<RouteEnv<ApiServices>> {
  const { pipeline, store, readStore, states, search, searcher, ask, summary, lifecycle, log } = parts;
  let mcp: Promise<McpHandler> | undefined;
  const reader = new DocumentReader(pipeline, readStore, states);
  const writer = new DocumentWriter(pipeline, store, states, sender);
  const plans = new PlanQueue((spec, sample) => parts.planEdit(spec, { sample, ...SERVED_PLAN }));
  const services = {
    pipeline,
    store,
    states,
    search(...args: Parameters<ApiServices['search']>) {
      onSearch?.();
      return search(...args);
    },
    searcher,
    ask,
    loadMcp: () =>
      (mcp ??= import('./mcp/http-handler.js').then(({ createHttpHandler }) => createHttpHandler(pipeline))),
    log,
    reader,
    writer,
    summary,
    plans,
    lifecycle,
    queue,
    source,
  };
  return (c, next) => {
    c.set('services', services);
    return next();
  };
}

/** Only the store counts, so that search outlives an outage of the broker or the provider. */
function answerReadiness({ states }: ServerParts['health']): Response {
  const ready = states.store?.up === true;
  return jsonResponse(ready ? 200 : 503, { ready, ...states });
}
