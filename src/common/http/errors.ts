import { isUtf8 } from 'node:buffer';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { BadInput, readErrorCode, describeError, UserError } from '../errors.js';
import { MAX_HEADER_BYTES, refuseUnreadable, sendBody } from './send.js';
import { parseJson, type Value } from '../json.js';
import type { Logger } from '../log.js';
import { waitForAbort } from '../time.js';

export interface Reply {
  status: number;
  headers: Record<string, string>;
  /** If a stream fails, the connection is cut, so that the client cannot take a part for the whole. */
  body: string | AsyncIterable<string>;
  /** How long the client may read nothing before the connection is cut. */
  stallMs?: number;
}

/** The life of one request. */
export interface Exchange {
  /** Aborts when the reply has been sent, or the client has gone. */
  closed: AbortSignal;
  /** Resolves when, besides, all work on it has stopped. */
  ended: Promise<void>;
}

export type Handler = (request: IncomingMessage, exchange: Exchange) => Reply | Promise<Reply>;

/** Handlers by path and method. A path may end in `/{id}`, which takes all that follows. */
export type Routes = Record<string, Record<string, Handler>>;

const ID = '{id}';
const STALL_MS = 30_000;
const SMALL_BODY_BYTES = 2 ** 17;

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

/** `onLarge` is awaited before more than a little is read, with the most that may come. */
export async function readJsonBody(
  request: IncomingMessage,
  maxBytes: number,
  onLarge: (bytes: number) => Promise<void>,
): Promise<Value> {
  const chunks: Buffer[] = [];
  const declared = Number(request.headers['content-length'] ?? 0);
  let [bytes, large] = [0, false];
  async function check(): Promise<void> {
    const known = Math.max(bytes, declared);
    if (known > maxBytes) throw new HttpError(413, `the body is over ${maxBytes} bytes`);
    if (large || known <= SMALL_BODY_BYTES) return;
    large = true;
    await onLarge(declared || maxBytes);
  }
  try {
    await check();
    for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      bytes += chunk.length;
      await check();
      chunks.push(chunk);
    }
  } finally {
    // Reading on lets the client finish sending, so that it gets the reply and not a reset.
    request.resume();
  }
  const body = Buffer.concat(chunks.splice(0));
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
  const limits = { requestTimeout: 30_000, headersTimeout: 10_000, maxHeaderSize: MAX_HEADER_BYTES };
  const server = createServer(limits, (request, response) => void respond(routes, request, response, log));
  server.on('clientError', refuseUnreadable);
  await new Promise<void>((resolve, reject) => {
    server.once('error', (error) => {
      const cause =
        readErrorCode(error) === 'EADDRINUSE' ? 'it is in use; choose another with --port' : error.message;
      reject(new UserError(`cannot listen on port ${port} of ${host}: ${cause}`));
    });
    // With no host, Node takes IPv6 and IPv4 where the machine has both.
    server.listen(port, host === 'all' ? undefined : host, resolve);
  });
  return { port: (server.address() as AddressInfo).port, close: () => close(server) };
}

/** Why work on a request stops early. No client is left to read it. */
const CLOSED = new HttpError(499, 'the client has gone');

async function respond(
  routes: Routes,
  request: IncomingMessage,
  response: ServerResponse,
  log: Logger,
): Promise<void> {
  const closing = new AbortController();
  const onClose = (): void => closing.abort(CLOSED);
  const { socket } = request;
  // A reply that waits behind another on its connection hears nothing of the connection's end.
  for (const emitter of [response, socket]) emitter.once('close', onClose);
  let end = (): void => undefined;
  const exchange = { closed: closing.signal, ended: new Promise<void>((resolve) => (end = resolve)) };
  try {
    const { status, headers, body, stallMs = STALL_MS } = await answer(routes, request, exchange, log);
    response.writeHead(status, { 'x-content-type-options': 'nosniff', ...headers });
    await sendBody(response, body, stallMs, closing.signal);
  } catch (error) {
    if (error !== CLOSED) log.warn({}, `a reply was cut short: ${describeError(error)}`);
    socket.destroy();
  }
  const stalled = setTimeout(() => socket.destroy(), STALL_MS);
  await waitForAbort(closing.signal);
  clearTimeout(stalled);
  socket.off('close', onClose);
  end();
}

async function answer(
  routes: Routes,
  request: IncomingMessage,
  exchange: Exchange,
  log: Logger,
): Promise<Reply> {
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
    return await handler(request, exchange);
  } catch (error) {
    if (error instanceof HttpError) return jsonReply(error.status, { error: error.message }, error.headers);
    if (!request.errored) log.error({ path: route }, describeError(error));
    return jsonReply(500, { error: 'internal error; see the log' });
  }
}

async function close(server: Server): Promise<void> {
  const timer = setTimeout(() => server.closeAllConnections(), 3000);
  await new Promise((resolve) => server.close(resolve));
  clearTimeout(timer);
}
