import { UserError } from '../common/errors.js';
import { jsonReply, listen, type Listener, type Reply, type Routes } from '../common/http/errors.js';
import { metricsRoute } from '../common/metrics.js';
import { planEdit } from '../indexing/generations/plan-edit.js';
import { PlanQueue } from '../indexing/generations/plan-queue.js';
import { createDirectSender, type MessageSender } from '../runtime/message-sender.js';
import type { Runtime } from '../runtime/runtime.js';
import { isLoopback, type Tokens } from './middleware/authentication.js';
import { Lanes } from './middleware/admission.js';
import { openApiDocument } from './openapi.js';
import { routesOf } from './middleware/validation.js';
import { OPERATIONS } from './routes/documents.js';
import { pageRoutes } from './routes/page.js';
import type { Upkeep } from './routes/queue.js';
import { DocumentWriter } from './documents/writer.js';

export interface ServeOptions extends Tokens, Upkeep {
  host: string;
  port: number;
  /** Where writes go. By default, straight into the store. */
  inlet?: MessageSender;
}

/** A reader must not be able to have the pod load a model, or to keep it busy. */
const SERVED_PLAN = { loadModel: false, seconds: 20, paced: true };

/** Serves the API and its page, probes and metrics. */
export function serve(
  runtime: Runtime,
  { host, port, inlet = createDirectSender(runtime), queue, source, ...tokens }: ServeOptions,
): Promise<Listener> {
  if (tokens.token === undefined && !isLoopback(host))
    throw new UserError(`to listen on ${host}, set RAG_API_TOKEN`);
  const { metrics, health } = runtime;
  const writes = new DocumentWriter(runtime, inlet);
  const plans = new PlanQueue((spec, sample) => planEdit(runtime, spec, { sample, ...SERVED_PLAN }));
  let description: Reply | undefined;

  const routes: Routes = {
    ...pageRoutes(),
    ...routesOf(OPERATIONS, { runtime, queue, source, writes, plans }, tokens, new Lanes(metrics)),
    '/openapi.json': { GET: () => (description ??= jsonReply(200, openApiDocument())) },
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
