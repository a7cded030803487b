import type { ServerResponse } from 'node:http';
import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import type { MiddlewareHandler } from 'hono';
import { describeError } from '../errors.js';
import type { Logger } from '../log.js';
import { waitForAbort } from '../time.js';
import type { HttpEnv } from './context.js';
import { HttpError } from './errors.js';

const STALL_MS = 30_000;
const PIECE_BYTES = 2 ** 16;

/** Why work on a request stops early. No client is left to read it. */
const CLOSED = new HttpError(499, 'the client has gone');

/**
 * The outermost middleware. It sets `closed` and `ended`, and sends the response at the client's pace.
 * Hono's adapter would wait for ever on a client that reads nothing, and never end the stream of a HEAD request.
 */
export function sendResponse(log: Logger): MiddlewareHandler<HttpEnv> {
  return async (c, next) => {
    const { outgoing } = c.env;
    const { socket } = c.env.incoming;
    const closing = new AbortController();
    const onClose = (): void => closing.abort(CLOSED);
    // A response that is queued behind another on its connection gets no event when the connection ends.
    for (const emitter of [outgoing, socket]) emitter.once('close', onClose);
    let end = (): void => undefined;
    c.set('closed', closing.signal);
    c.set('ended', new Promise<void>((resolve) => (end = resolve)));

    try {
      await next();
      const { status, headers, body } = c.res;
      outgoing.writeHead(status, ['x-content-type-options', 'nosniff', ...[...headers].flat()]);
      await sendBody(outgoing, body ?? [], c.get('stallMs') ?? STALL_MS, closing.signal);
    } catch (error) {
      if (error !== CLOSED) log.warn({}, `a reply was cut short: ${describeError(error)}`);
      // The client must not take a part of the body for the whole.
      socket.destroy();
    }

    const stalled = setTimeout(() => socket.destroy(), STALL_MS);
    await waitForAbort(closing.signal);
    clearTimeout(stalled);
    socket.off('close', onClose);
    end();
    c.res = RESPONSE_ALREADY_SENT;
  };
}

/** Stops once `closed` aborts. Throws if the client takes nothing for `stallMs`. */
async function sendBody(
  outgoing: ServerResponse,
  body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  stallMs: number,
  closed: AbortSignal,
): Promise<void> {
  for await (const bytes of body) {
    for (let at = 0; at < bytes.length && !closed.aborted; at += PIECE_BYTES)
      if (!outgoing.write(bytes.subarray(at, at + PIECE_BYTES)))
        await waitForDrain(outgoing, stallMs, closed);
    if (closed.aborted) return;
  }
  outgoing.end();
}

function waitForDrain(outgoing: ServerResponse, stallMs: number, closed: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(
      () => reject(new Error(`the client read nothing for ${stallMs / 1000} s`)),
      stallMs,
    );
    function done(): void {
      clearTimeout(timer);
      outgoing.off('drain', done);
      closed.removeEventListener('abort', done);
      resolve();
    }
    outgoing.on('drain', done);
    closed.addEventListener('abort', done);
  });
}
