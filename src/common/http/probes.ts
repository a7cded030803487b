import { Hono } from 'hono';
import { collectDefaultMetrics, type Registry } from 'prom-client';
import { jsonResponse } from './responses.js';

const answerAlive = (): Response => jsonResponse(200, { alive: true });

/** Liveness, readiness and the registry, with the process's own metrics added. By default, alive counts as ready. */
export function createProbeRoutes(registry: Registry, answerReady = answerAlive): Hono {
  collectDefaultMetrics({ register: registry });
  const routes = new Hono();
  routes.get('/healthz', answerAlive);
  routes.get('/readyz', answerReady);
  routes.get('/metrics', async (c) =>
    c.body(await registry.metrics(), 200, { 'content-type': registry.contentType }),
  );
  return routes;
}
