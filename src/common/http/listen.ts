import { createServer, type IncomingMessage, type Server, STATUS_CODES } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { getRequestListener, type HttpBindings, RequestError } from '@hono/node-server';
import type { Hono } from 'hono';
import { readErrorCode, UserError } from '../errors.js';
import type { HttpEnv } from './context.js';

/** Of the URL and the headers together. It holds 1,000 ids of 250 characters, where Node's own holds 400 UUIDs. */
const MAX_HEADER_BYTES = 2 ** 18;
const LIMITS = { requestTimeout: 30_000, headersTimeout: 10_000, maxHeaderSize: MAX_HEADER_BYTES };
const LINGER_MS = 2000;
const CLOSE_GRACE_MS = 3000;

export interface Listener {
  port: number;
  /** Lets requests in progress end. */
  close(): Promise<void>;
}

/** Serves an app from `createApp`. The host `all` is every address. Throws UserError. */
export async function listen(app: Hono<HttpEnv>, host: string, port: number): Promise<Listener> {
  const server = createServer(LIMITS, (incoming, outgoing) => void dispatch(app, { incoming, outgoing }));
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

function dispatch(app: Hono<HttpEnv>, bindings: HttpBindings): Promise<void> {
  const { incoming, outgoing } = bindings;
  return getRequestListener((request) => app.fetch(request, bindings), {
    // The providers' clients use the global Request and Response.
    overrideGlobalObjects: false,
    // It would reset a client that is still sending a refused body, before that has read the answer.
    autoCleanupIncoming: false,
    errorHandler(error) {
      if (error instanceof RequestError) return app.fetch(toRequestWithoutUrl(incoming), bindings);
      outgoing.destroy();
      return undefined;
    },
  })(incoming, outgoing);
}

/** For a request that the adapter can make no URL of: one with an odd Host, or an id such as `%2E` or `a\b`. */
function toRequestWithoutUrl({ method, headersDistinct }: IncomingMessage): Request {
  const headers = Object.entries(headersDistinct).map(([name, values = []]) => [name, values.join(', ')]);
  // The constructor refuses some methods, such as TRACE.
  return Object.defineProperty(new Request('http://localhost/', { headers }), 'method', { value: method });
}

const PARSER_ERRORS = new Map<unknown, [status: number, message: string]>([
  [
    'HPE_HEADER_OVERFLOW',
    [
      431,
      `the URL and the headers are over ${MAX_HEADER_BYTES} bytes; ask for fewer ids at once, or use a shorter filter`,
    ],
  ],
  ['ERR_HTTP_REQUEST_TIMEOUT', [408, 'the request took too long to arrive']],
]);

/** Answers in JSON a request that Node could not read. Node's own answer has no body. */
function refuseUnreadable(error: Error, socket: Duplex): void {
  // The error comes again with each piece that the client still sends. Reading on lets it get the reply and not a reset.
  if (socket.writableEnded) return;
  if (!socket.writable) return void socket.destroy();
  const [status, message] = PARSER_ERRORS.get(readErrorCode(error)) ?? [400, 'the request is not valid HTTP'];
  const body = `${JSON.stringify({ error: message })}\n`;
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}`,
    'content-type: application/json',
    `content-length: ${body.length}`,
    'connection: close',
  ];
  socket.end(`${head.join('\r\n')}\r\n\r\n${body}`);
  setTimeout(() => socket.destroy(), LINGER_MS).unref();
}

async function close(server: Server): Promise<void> {
  const timer = setTimeout(() => server.closeAllConnections(), CLOSE_GRACE_MS);
  await new Promise((resolve) => server.close(resolve));
  clearTimeout(timer);
}
