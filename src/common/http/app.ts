import { type Context, type ErrorHandler, Hono, type Next } from 'hono';
import { methodNotAllowed } from 'hono/method-not-allowed';
import { routePath } from 'hono/route';
import { describeError } from '../errors.js';
import type { Logger } from '../log.js';
import type { HttpEnv } from './context.js';
import { HttpError } from './errors.js';
import { jsonResponse } from './responses.js';
import { sendResponse } from './send-response.js';

/** Gives the answer for an error that is no fault of the program. */
type ErrorMapper = (error: Error) => HttpError | undefined;

/** An app with no routes yet, which answers every error as `{"error": message}`. */
export function createApp(log: Logger, mapError?: ErrorMapper): Hono<HttpEnv> {
  const app = new Hono<HttpEnv>({ getPath: (_, options) => readPath(options?.env?.incoming.url) });
  app.use(sendResponse(log), methodNotAllowed({ app, onMethodNotAllowed: refuseMethod }), wrapThrownValue);
  app.onError(handleError(log, mapError));
  app.notFound(() => {
    const paths = app.routes.filter(({ method }) => method !== 'ALL').map(({ path }) => formatRoute(path));
    return jsonResponse(404, {
      error: `there is no such route; the routes are ${[...new Set(paths)].join(', ')}`,
    });
  });
  return app;
}

/** Routes match the path as it was sent, since a parsed URL has lost the ids "." and "..". */
function readPath(target = ''): string {
  // The router would match a literal "*" twice, and run every middleware twice.
  return target.replace(/\?.*/s, '').replaceAll('*', '%2A');
}

function refuseMethod(_: Context, methods: string[]): Response {
  const allow = methods.filter((method) => method !== 'HEAD').join(', ');
  return jsonResponse(405, { error: `this route takes ${allow}` }, { allow });
}

/** Hono gives its error handler only instances of Error. */
function wrapThrownValue(_: Context, next: Next): Promise<void> {
  return next().catch((value: unknown) => {
    throw new Error(describeError(value));
  });
}

function handleError(log: Logger, mapError: ErrorMapper | undefined): ErrorHandler<HttpEnv> {
  return (error, c) => {
    const known = error instanceof HttpError ? error : mapError?.(error);
    if (known) return jsonResponse(known.status, { error: known.message }, known.headers);
    if (!c.env.incoming.errored) log.error({ path: formatRoute(routePath(c, -1)) }, describeError(error));
    return jsonResponse(500, { error: 'internal error; see the log' });
  };
}

/** Writes Hono's `:id{pattern}` as the documentation's `{id}`. */
function formatRoute(path: string): string {
  return path.replace(/:(\w+)(\{.*?\})?/g, '{$1}');
}
