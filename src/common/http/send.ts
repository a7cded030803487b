import { type ServerResponse, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { readErrorCode } from '../errors.js';

/** Of the URL and the headers together. It holds 1,000 ids of 250 characters, where Node's own holds 400 UUIDs. */
export const MAX_HEADER_BYTES = 2 ** 18;

const PIECE_BYTES = 2 ** 16;
const LINGER_MS = 2000;

/** Sends a body at the client's pace, and stops once `closed` aborts. Throws if the client takes nothing for `stallMs`. */
export async function sendBody(
  response: ServerResponse,
  body: string | AsyncIterable<string>,
  stallMs: number,
  closed: AbortSignal,
): Promise<void> {
  if (typeof body === 'string' && body.length <= PIECE_BYTES) return void response.end(body);
  for await (const text of typeof body === 'string' ? [body] : body) {
    const bytes = Buffer.from(text);
    for (let at = 0; at < bytes.length && !closed.aborted; at += PIECE_BYTES)
      if (!response.write(bytes.subarray(at, at + PIECE_BYTES))) await drained(response, stallMs, closed);
    if (closed.aborted) return;
  }
  response.end();
}

function drained(response: ServerResponse, stallMs: number, closed: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(
      () => reject(new Error(`the client read nothing for ${stallMs / 1000} s`)),
      stallMs,
    );
    function done(): void {
      clearTimeout(timer);
      response.off('drain', done);
      closed.removeEventListener('abort', done);
      resolve();
    }
    response.on('drain', done);
    closed.addEventListener('abort', done);
  });
}

const FAULTS = new Map<unknown, [number, string]>([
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
export function refuseUnreadable(error: Error, socket: Duplex): void {
  // The error comes again with each piece that the client still sends. Reading on lets it get the reply and not a reset.
  if (socket.writableEnded) return;
  if (!socket.writable) return void socket.destroy();
  const [status, message] = FAULTS.get(readErrorCode(error)) ?? [400, 'the request is not valid HTTP'];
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
