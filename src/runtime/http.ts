import { UserError } from '../common/errors.js';
import { jsonReply, listen, type Listener, type Routes } from '../common/http.js';
import { metricsRoute } from '../common/metrics.js';
import { searchRoute } from '../search/route.js';
import { isLoopback, protect } from './access.js';
import { exportLines } from './export.js';
import type { Runtime } from './runtime.js';

export interface ServeOptions {
  host: string;
  port: number;
  token?: string;
}

const NDJSON = { 'content-type': 'application/x-ndjson' };

/** Serves search, export, probes and metrics. */
export function serve(runtime: Runtime, { host, port, token }: ServeOptions): Promise<Listener> {
  if (token === undefined && !isLoopback(host))
    throw new UserError(`to listen on ${host}, set RAG_API_TOKEN`);
  const { metrics, health } = runtime;

  const search = searchRoute(runtime.searcher, (mode, seconds) =>
    metrics.searchSeconds.observe({ mode }, seconds),
  );
  const routes: Routes = {
    '/v1/search': { POST: protect(token, search) },
    '/v1/export': {
      GET: protect(token, () => ({ status: 200, headers: NDJSON, body: exportLines(runtime.store) })),
    },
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
