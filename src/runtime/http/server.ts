import { UserError } from '../../common/errors.js';
import { jsonReply, listen, type Listener, type Routes } from '../../common/http.js';
import { metricsRoute } from '../../common/metrics.js';
import { directInlet, type Inlet } from '../inlet.js';
import type { Runtime } from '../runtime.js';
import { isLoopback, type Tokens } from './access.js';
import { openApiDocument } from './openapi.js';
import { routesOf } from './operation.js';
import { OPERATIONS } from './operations.js';
import { pageRoutes } from './page.js';
import type { Upkeep } from './upkeep.js';
import { DocumentWrites } from './writes.js';

export interface ServeOptions extends Tokens, Upkeep {
  host: string;
  port: number;
  /** Where writes go. By default, straight into the store. */
  inlet?: Inlet;
}

/** Serves the API and its page, probes and metrics. */
export function serve(
  runtime: Runtime,
  { host, port, inlet = directInlet(runtime), queue, source, ...tokens }: ServeOptions,
): Promise<Listener> {
  if (tokens.token === undefined && !isLoopback(host))
    throw new UserError(`to listen on ${host}, set RAG_API_TOKEN`);
  const { metrics, health } = runtime;

  const routes: Routes = {
    ...pageRoutes(),
    ...routesOf(OPERATIONS, { runtime, queue, source, writes: new DocumentWrites(runtime, inlet) }, tokens),
    '/openapi.json': { GET: () => jsonReply(200, openApiDocument()) },
    '/healthz': { GET: () => jsonReply(200, { alive: true }) },
    '/readyz': {
      // Only the store counts, so that search outlives an outage of the broker or the provider.
      GET: () => {
        const ready = health.states.store?.up === true;
        return jsonReply(ready ? 200 : 503, { ready, ...health.states });
      },
    },
    '/metrics': { GET: metricsRoute(metrics.registry) },
  };
  return listen(routes, host, port, runtime.log);
}
