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
} from '../../common/http/errors.js';
import type { Value } from '../../common/json.js';
import { PostgresError } from '../../postgres/errors.js';
import { InvalidRequest, parseRequest, Unavailable } from '../../search/request.js';
import { StoreError } from '../../store/client/errors.js';
import { authorize, type Tokens } from './authentication.js';
import type { EnterLane, LaneName, Lanes } from './admission.js';

/** What a handler has of its request's place among those in flight. */
export interface Admitted {
  /** Aborts when the client has gone. */
  signal: AbortSignal;
  enter: EnterLane;
}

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
  /** Where it starts. By default `stream` for a reply in lines, and else the lane of its right. */
  lane?: LaneName;
  parameters?: Parameters;
  body?: { schema: Body; maxBytes: number };
  reply: { schema: z.ZodType; type?: string; statuses: Record<number, string> };
  handle(
    context: Context,
    input: { id: string; parameters: z.output<Parameters>; body: z.output<Body> } & Admitted,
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
/** Lines often go to a pager, or to a program that works on each. */
const LINES_STALL_MS = 600_000;

export function routesOf<Context>(
  operations: Operation<Context>[],
  context: Context,
  tokens: Tokens,
  lanes: Lanes,
): Routes {
  const routes: Routes = {};
  for (const operation of operations) {
    const { path, right, parameters = z.strictObject({}), body } = operation;
    const inLines = operation.reply.type === NDJSON;
    const { lane = inLines ? 'stream' : right } = operation;
    (routes[path] ??= {})[operation.method] = async (request, { closed, ended }) => {
      authorize(tokens, right, request);
      const enter = lanes.track(closed, ended);
      await enter(lane);
      async function onLargeBody(bytes: number): Promise<void> {
        if (lane === 'write') await enter('largeWrite', bytes);
        if (lane === 'search') await enter('costlySearch');
      }
      try {
        const reply = await operation.handle(context, {
          id: path.endsWith('{id}') ? idIn(request, path) : '',
          parameters: parseRequest(parameters, valuesOf(request)),
          body: body && parseRequest(body.schema, await readJsonBody(request, body.maxBytes, onLargeBody)),
          signal: closed,
          enter,
        });
        return inLines ? { ...reply, stallMs: LINES_STALL_MS } : reply;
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
  // Dropping one would return rows that it excludes.
  if (given.getAll('filter').length > 1)
    throw new InvalidRequest('filter: is given twice; join the two with "and"');
  return Object.fromEntries(
    [...new Map(given)].map(([name, text]) => {
      if (name === 'id') return [name, given.getAll(name)];
      return [name, JSON_PARAMETERS.includes(name) ? jsonOf(name, text) : text];
    }),
  );
}
