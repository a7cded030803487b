import { BadInput } from '../../common/errors.js';
import { isObject, type Value, type ValueObject, writeJson } from '../../common/json.js';
import type { Message } from '../events/event.js';

export function looksLikeMessage(value: ValueObject): boolean {
  return 'body' in value && ('topic' in value || 'headers' in value);
}

/** Reads one line of a file of messages: `topic`, `headers`, and `body` as a string or null. Throws BadInput. */
export function messageOfRecord(value: Value): Message {
  if (!isObject(value) || !looksLikeMessage(value)) {
    throw new BadInput(
      'unsupported-shape',
      'a message needs "topic" and "body"; for rows, leave out --input-format messages',
    );
  }
  const { topic = '', headers, body = null } = value;
  if (typeof topic !== 'string') throw new BadInput('unsupported-shape', '"topic" must be text');
  return {
    routingKey: topic,
    headers: isObject(headers) ? headers : {},
    body: body === null || typeof body === 'string' ? body : writeJson(body),
  };
}
