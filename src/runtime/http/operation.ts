import type { IncomingMessage } from 'node:http';
import { z } from 'zod';
import { BrokerError } from '../../broker/errors.js';
import {
  HttpError,
  idIn,
  jsonOf,
  parametersOf,
  readJsonBody,
  type Reply,
  type Routes,
} from '../../common/http.js';
import type { Value } from '../../common/json.js';
import { PostgresError } from '../../postgres/address.js';
import { InvalidRequest, parseRequest, Unavailable } from '../../search/request.js';
import { StoreError } from '../../store/errors.js';
import { authorize, type Tokens } from './access.js';

/** One method of one route. It is both served and described from this. */
export interface Operation<
  Context,
  Parameters extends z.ZodObject = z.ZodObject,
  Body extends z.ZodType = z.ZodType,
> {
  name: string;
  method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  path: string;
  summary: string;
  right: 'read' | 'write';
  parameters?: Parameters;
  body?: { schema: Body; maxBytes: number };
  reply: { schema: z.ZodType; type?: string; statuses: Record<number, string> };
  handle(
    context: Context,
    input: { id: string; parameters: z.output<Parameters>; body: z.output<Body> },
  ): Reply | Promise<Reply>;
}

/** Lets each handler's input be inferred from its schemas. */
export const operationOn =
  <Context>() =>
  <Parameters extends z.ZodObject, Body extends z.ZodType>(
    given: Operation<Context, Parameters, Body>,
  ): Operation<Context> =>
    given;

export const NDJSON = 'application/x-ndjson';

function isOutage(error: unknown): error is Error {
  return [Unavailable, StoreError, BrokerError, PostgresError].some((kind) => error instanceof kind);
}

/** A line of JSON per item. An outage before the first is a 503, and after it a last line of `{"error": message}`. */
export async function linesReply(items: AsyncGenerator<object>): Promise<Reply> {
  const first = await items.next();
  async function* lines(): AsyncGenerator<string> {
    try {
      for (let next = first; !next.done; next = await items.next()) yield `${JSON.stringify(next.value)}\n`;
    } catch (error) {
      if (!isOutage(error)) throw error;
      yield `${JSON.stringify({ error: error.message })}\n`;
    } finally {
      await items.return(undefined);
    }
  }
  return { status: 200, headers: { 'content-type': NDJSON }, body: lines() };
}

/** Parameters that are not text, as they are spelt in a URL. */
const JSON_PARAMETERS = ['filter', 'limit', 'wait'];

export function routesOf<Context>(
  operations: Operation<Context>[],
  context: Context,
  tokens: Tokens,
): Routes {
  const routes: Routes = {};
  for (const operation of operations) {
    (routes[operation.path] ??= {})[operation.method] = async (request) => {
      authorize(tokens, operation.right, request);
      const { path, parameters = z.strictObject({}), body } = operation;
      try {
        return await operation.handle(context, {
          id: path.endsWith('{id}') ? idIn(request, path) : '',
          parameters: parseRequest(parameters, valuesOf(request)),
          body: body && parseRequest(body.schema, await readJsonBody(request, body.maxBytes)),
        });
      } catch (error) {
        if (error instanceof InvalidRequest) throw new HttpError(400, error.message);
        throw isOutage(error) ? new HttpError(503, error.message) : error;
      }
    };
  }
  return routes;
}

function valuesOf(request: IncomingMessage): Record<string, Value> {
  const given = parametersOf(request);
  return Object.fromEntries(
    [...given].map(([name, text]) => {
      if (name === 'id') return [name, given.getAll(name)];
      return [name, JSON_PARAMETERS.includes(name) ? jsonOf(name, text) : text];
    }),
  );
}
