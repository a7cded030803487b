import { isUtf8 } from 'node:buffer';
import { BadInput } from '../../common/errors.js';
import { isObject, type Value, writeJson } from '../../common/json.js';
import { looksLikeMessage } from '../../files/record.js';
import type { Message } from './event.js';
import { checkTableName } from './key.js';

/** A message as one line of a file. */
interface MessageRecord {
  topic: string;
  headers: Record<string, unknown>;
  body?: string | null;
  /** In place of `body`, for bytes that are not UTF-8. */
  bodyBase64?: string;
}

/** Throws BadInput. */
export function parseMessageRecord(value: Value): Message {
  if (!isObject(value) || !looksLikeMessage(value)) {
    throw new BadInput(
      'unsupported-shape',
      'a message needs "topic" and "body"; for rows, leave out --input-format messages',
    );
  }
  const { topic = '', headers, body = null, bodyBase64 } = value;
  if (typeof topic !== 'string') throw new BadInput('unsupported-shape', '"topic" must be text');
  const text = body === null || typeof body === 'string' ? body : writeJson(body);
  return {
    routingKey: checkTableName(topic),
    headers: isObject(headers) ? headers : {},
    body: typeof bodyBase64 === 'string' ? Buffer.from(bodyBase64, 'base64') : text,
  };
}

export function toMessageRecord({ routingKey, headers, body }: Message): MessageRecord {
  const texts = Object.entries(headers).map(([name, value]): [string, unknown] => [
    name,
    Buffer.isBuffer(value) ? value.toString() : value,
  ]);
  const head = { topic: routingKey, headers: Object.fromEntries(texts) };
  if (body === null || typeof body === 'string') return { ...head, body };
  const bytes = Buffer.from(body);
  return isUtf8(bytes)
    ? { ...head, body: bytes.toString() }
    : { ...head, bodyBase64: bytes.toString('base64') };
}
