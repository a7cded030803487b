import type { IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { describeError, UserError } from '../../common/errors.js';
import { parseJsonLines } from '../../common/json-lines.js';
import { sleep } from '../../common/time.js';
import { printMessage } from '../output/terminal.js';

const BUSY_FOR_MS = 120_000;

/** Retries a 429 after its Retry-After. Once `withinMs` has passed, the 429 is returned. */
export async function retryWhileBusy(
  send: () => Promise<IncomingMessage>,
  withinMs = BUSY_FOR_MS,
): Promise<IncomingMessage> {
  const deadline = Date.now() + withinMs;
  for (let attempt = 0; ; attempt++) {
    const response = await send();
    const waitMs = 1000 * (Number(response.headers['retry-after']) || 1) * (1 + Math.random() / 2);
    if (response.statusCode !== 429 || Date.now() + waitMs > deadline) return response;
    response.destroy();
    if (attempt === 0) printMessage('The pod is busy; waiting for it.');
    await sleep(waitMs);
  }
}

export async function readJsonBody<T>(response: IncomingMessage): Promise<T> {
  return JSON.parse(await text(response)) as T;
}

/** Throws UserError if the answer breaks off. */
export async function* readTextBody(response: IncomingMessage): AsyncGenerator<string> {
  try {
    yield* response.setEncoding('utf8') as AsyncIterable<string>;
  } catch (error) {
    throw new UserError(`the pod's answer was cut short: ${describeError(error)}`);
  }
}

/** The values of an answer in JSON Lines. Throws UserError where a line is an error. */
export async function* readJsonLinesBody<T extends object>(response: IncomingMessage): AsyncGenerator<T> {
  for await (const value of parseJsonLines<T>(readTextBody(response))) {
    if ('error' in value) throw new UserError(String(value.error));
    yield value;
  }
}
