import type { IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { messageOf, UserError } from '../common/errors.js';
import { jsonLinesOf } from '../common/lines.js';

export async function jsonOf<T>(response: IncomingMessage): Promise<T> {
  return JSON.parse(await text(response)) as T;
}

/** Throws UserError if the answer breaks off. */
export async function* piecesOf(response: IncomingMessage): AsyncGenerator<string> {
  try {
    yield* response.setEncoding('utf8') as AsyncIterable<string>;
  } catch (error) {
    throw new UserError(`the pod's answer was cut short: ${messageOf(error)}`);
  }
}

/** The values of an answer in JSON Lines. Throws UserError where a line is an error. */
export async function* valuesOf<T extends object>(response: IncomingMessage): AsyncGenerator<T> {
  for await (const value of jsonLinesOf<T>(piecesOf(response))) {
    if ('error' in value) throw new UserError(String(value.error));
    yield value;
  }
}
