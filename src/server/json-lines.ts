import { streamResponse } from '../common/http/responses.js';
import { isOutage } from './middleware/errors.js';

export const NDJSON = 'application/x-ndjson';

/** Lines often go to a pager, or to a program that works on each. */
const STALL_MS = 600_000;

interface RequestContext {
  set(name: 'stallMs', ms: number): void;
}

/** Streams text that is already in lines of JSON. If it fails, the connection is cut. */
export function streamLines(c: RequestContext, lines: AsyncGenerator<string>): Response {
  c.set('stallMs', STALL_MS);
  return streamResponse(NDJSON, lines);
}

/** A line of JSON per item. An outage before the first is a 503, and after it a last line of `{"error": message}`. */
export async function streamItems(c: RequestContext, items: AsyncGenerator<object>): Promise<Response> {
  const first = await items.next();
  async function* toLines(): AsyncGenerator<string> {
    try {
      for (let next = first; !next.done; next = await items.next()) yield `${JSON.stringify(next.value)}\n`;
    } catch (error) {
      if (!isOutage(error)) throw error;
      yield `${JSON.stringify({ error: error.message })}\n`;
    } finally {
      await items.return(undefined);
    }
  }
  return streamLines(c, toLines());
}
