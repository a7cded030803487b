import { isUtf8 } from 'node:buffer';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { BadInput, codeOf, messageOf, UserError } from './errors.js';
import { parseJson, type Value } from './json.js';
import type { Logger } from './log.js';

export interface Reply {
  status: number;
  headers: Record<string, string>;
  /** If a stream fails, the connection is cut, so that the client cannot take a part for the whole. */
  body: string | AsyncIterable<string>;
}

export type Handler = (request: IncomingMessage) => Reply | Promise<Reply>;

/** Handlers by path and method. A path may end in `/{id}`, which takes all that follows. */
export type Routes = Record<string, Record<string, Handler>>;

const ID = '{id}';

/** Becomes a reply of `{"error": message}`. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(message);
  }
}

export function jsonReply(status: number, body: unknown, headers: Record<string, string> = {}): Reply {
  return {
    status,
    headers: { 'content-type': 'application/json', ...headers },
    body: `${JSON.stringify(body)}\n`,
  };
}

export async function readJsonBody(request: IncomingMessage, maxBytes: number): Promise<Value> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  const tooLarge = (): boolean => Math.max(bytes, Number(request.headers['content-length'] ?? 0)) > maxBytes;
  if (!tooLarge()) {
    for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      bytes += chunk.length;
      if (tooLarge()) break;
      chunks.push(chunk);
    }
  }
  if (tooLarge()) {
    // Reading on lets the client finish sending, so that it gets the reply and not a reset.
    request.resume();
    throw new HttpError(413, `the body is over ${maxBytes} bytes`);
  }
  const body = Buffer.concat(chunks);
  if (!isUtf8(body)) throw new HttpError(400, 'the body is not UTF-8');
  return jsonOf('the body', new TextDecoder().decode(body));
}

/** Throws HttpError, which calls the text by that name. */
export function jsonOf(name: string, text: string): Value {
  try {
    return parseJson(text);
  } catch (error) {
    throw error instanceof BadInput ? new HttpError(400, `${name} is ${error.describe()}`) : error;
  }
}

function pathOf({ url = '' }: IncomingMessage): string {
  return url.replace(/\?.*/s, '');
}

export function parametersOf({ url = '' }: IncomingMessage): URLSearchParams {
  return new URLSearchParams(url.replace(/^[^?]*/, ''));
}

/** What stands for `{id}` in that route. */
export function idIn(request: IncomingMessage, route: string): string {
  try {
    return decodeURIComponent(pathOf(request).slice(route.indexOf(ID)));
  } catch {
    throw new HttpError(400, 'the id is not percent-encoded UTF-8');
  }
}

export interface Listener {
  port: number;
  /** Lets requests in progress end. */
  close(): Promise<void>;
}

export async function listen(routes: Routes, host: string, port: number, log: Logger): Promise<Listener> {
  const server = createServer({ requestTimeout: 30_000, headersTimeout: 10_000 }, (request, response) => {
    void answer(routes, request, log).then(({ status, headers, body }) => {
      response.writeHead(status, { 'x-content-type-options': 'nosniff', ...headers });
      if (typeof body === 'string') response.end(body);
      else
        pipeline(body, response).catch((error: unknown) =>
          log.warn({}, `a reply was cut short: ${messageOf(error)}`),
        );
    });
  });
  await new Promise<void>((resolve, reject) => {
    server.once('error', (error) => {
      const cause =
        codeOf(error) === 'EADDRINUSE' ? 'it is in use; choose another with --port' : error.message;
      reject(new UserError(`cannot listen on port ${port} of ${host}: ${cause}`));
    });
    // With no host, Node takes IPv6 and IPv4 where the machine has both.
    server.listen(port, host === 'all' ? undefined : host, resolve);
  });
  return { port: (server.address() as AddressInfo).port, close: () => close(server) };
}

async function answer(routes: Routes, request: IncomingMessage, log: Logger): Promise<Reply> {
  const path = pathOf(request);
  const [route, methods] =
    Object.entries(routes).find(([name]) =>
      name.endsWith(ID) ? path.startsWith(name.slice(0, -ID.length)) : name === path,
    ) ?? [];
  try {
    if (!methods)
      throw new HttpError(404, `there is no such route; the routes are ${Object.keys(routes).join(', ')}`);
    const handler = methods[request.method === 'HEAD' ? 'GET' : (request.method ?? '')];
    const allow = Object.keys(methods).join(', ');
    if (!handler) throw new HttpError(405, `this route takes ${allow}`, { allow });
    return await handler(request);
  } catch (error) {
    if (error instanceof HttpError) return jsonReply(error.status, { error: error.message }, error.headers);
    if (!request.errored) log.error({ path: route }, messageOf(error));
    return jsonReply(500, { error: 'internal error; see the log' });
  }
}

async function close(server: Server): Promise<void> {
  const timer = setTimeout(() => server.closeAllConnections(), 3000);
  await new Promise((resolve) => server.close(resolve));
  clearTimeout(timer);
}
