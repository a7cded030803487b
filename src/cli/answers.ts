import type { IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { messageOf, UserError } from '../common/errors.js';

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
  let rest = '';
  for await (const piece of piecesOf(response)) {
    const lines = piece.split('\n');
    lines[0] = rest + (lines[0] ?? '');
    rest = lines.pop() ?? '';
    for (const value of lines.map((line) => JSON.parse(line) as T)) {
      if ('error' in value) throw new UserError(String(value.error));
      yield value;
    }
  }
}
