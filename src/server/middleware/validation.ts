// Each of these gives a handler its input through `c.req.valid`. Hono's stock validators do not fit: they round
// large numbers, skip a body that has no JSON content type, and let malformed percent-encoding through.
import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import type { Context, MiddlewareHandler, ValidationTargets } from 'hono';
import type { DescribeRouteOptions } from 'hono-openapi';
import { z } from 'zod';
import { BadInput } from '../../common/errors.js';
import { HttpError } from '../../common/http/errors.js';
import { parseJson, type Value } from '../../common/json.js';
import { InvalidRequest, parseRequest } from '../../search/request.js';
import type { AdmissionEnv } from './admission.js';
import { describeContent, JSON_SCHEMA_OPTIONS, withDescription } from './describe.js';

const SMALL_BODY_BYTES = 2 ** 17;
/** Query parameters whose values are written as JSON. */
const JSON_PARAMETERS = ['filter', 'limit', 'wait'];

type Validator<Target extends keyof ValidationTargets, Output> = MiddlewareHandler<
  AdmissionEnv,
  string,
  { out: Record<Target, Output> }
>;

/** The id is all of the path after `prefix`, so it may hold slashes. */
export function validateId(prefix: string): Validator<'param', { id: string }> {
  const parameters = [{ name: 'id', in: 'path', required: true, schema: { type: 'string' as const } }];
  return createValidator('param', { parameters }, (c) => {
    try {
      return { id: decodeURIComponent(c.req.path.slice(prefix.length)) };
    } catch {
      throw new HttpError(400, 'the id is not percent-encoded UTF-8');
    }
  });
}

export function validateQuery<Schema extends z.ZodObject>(
  schema: Schema,
): Validator<'query', z.output<Schema>> {
  return createValidator('query', { parameters: describeQuery(schema) }, (c) =>
    parseRequest(schema, parseQuery(c.env.incoming)),
  );
}

/** For a route that takes no parameters, so that none is silently ignored. */
export const refuseQuery = validateQuery(z.strictObject({}));

/** Checks the size before anything is parsed. It must come after `admit`. */
export function validateBody<Schema extends z.ZodType<object>>(
  schema: Schema,
  maxBytes: number,
): Validator<'json', z.output<Schema>> {
  const requestBody = {
    required: true,
    description: `At most ${maxBytes} bytes.`,
    content: describeContent(schema),
  };
  return createValidator('json', { requestBody }, async (c) => {
    const body = await readBody(c.env.incoming, maxBytes, c.get('admitLargeBody'));
    if (!isUtf8(body)) throw new HttpError(400, 'the body is not UTF-8');
    return parseRequest(schema, parseExactJson('the body', new TextDecoder().decode(body)));
  });
}

function createValidator<Target extends keyof ValidationTargets, Output extends object>(
  target: Target,
  description: DescribeRouteOptions,
  read: (c: Context<AdmissionEnv>) => Output | Promise<Output>,
): Validator<Target, Output> {
  return withDescription<Validator<Target, Output>>(description, async (c, next) => {
    c.req.addValidatedData(target, await read(c));
    await next();
  });
}

function describeQuery(query: z.ZodObject): DescribeRouteOptions['parameters'] {
  const { properties = {} } = z.toJSONSchema(query, JSON_SCHEMA_OPTIONS);
  return Object.entries(properties as Record<string, object>).map(([name, schema]) => ({
    name,
    in: 'query',
    ...(name === 'filter' ? { content: { 'application/json': { schema } } } : { schema }),
  }));
}

/** `id` is a list. Of any other parameter that is repeated, the last counts. */
function parseQuery({ url = '' }: IncomingMessage): Record<string, Value> {
  const given = new URLSearchParams(url.replace(/^[^?]*/, ''));
  // Dropping one would return rows that it excludes.
  if (given.getAll('filter').length > 1)
    throw new InvalidRequest('filter: is given twice; join the two with "and"');
  return Object.fromEntries(
    [...new Map(given)].map(([name, text]) => {
      if (name === 'id') return [name, given.getAll(name)];
      return [name, JSON_PARAMETERS.includes(name) ? parseExactJson(name, text) : text];
    }),
  );
}

/** `onLarge` is awaited before more than a little is read, with the most that may come. */
async function readBody(
  request: IncomingMessage,
  maxBytes: number,
  onLarge: (bytes: number) => Promise<void>,
): Promise<Buffer> {
  const chunks: Buffer[] = [];
  const declared = Number(request.headers['content-length'] ?? 0);
  let [bytes, large] = [0, false];
  async function checkSize(): Promise<void> {
    const known = Math.max(bytes, declared);
    if (known > maxBytes) throw new HttpError(413, `the body is over ${maxBytes} bytes`);
    if (large || known <= SMALL_BODY_BYTES) return;
    large = true;
    await onLarge(declared || maxBytes);
  }
  try {
    await checkSize();
    for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      bytes += chunk.length;
      await checkSize();
      chunks.push(chunk);
    }
  } finally {
    // Reading on lets the client finish sending, so that it gets the response and not a reset.
    request.resume();
  }
  return Buffer.concat(chunks.splice(0));
}

/** Throws HttpError, which calls the text by that name. */
function parseExactJson(name: string, text: string): Value {
  try {
    return parseJson(text);
  } catch (error) {
    throw error instanceof BadInput ? new HttpError(400, `${name} is ${error.describe()}`) : error;
  }
}
