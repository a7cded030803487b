import { BadInput, catchBadInput } from '../common/errors.js';
import { createLimitError, MAX_MESSAGE_BYTES } from '../common/input-limits.js';
import { parseJson, type Value, type ValueObject } from '../common/json.js';
import { UNDECODABLE } from '../common/text-encoding.js';

/** One row or message of a file, or why it cannot be read. */
export interface FileRecord<T = Value> {
  /** Where it starts, from 1. */
  line: number;
  /** Where it is, in a format that has no lines. */
  place?: string;
  bytes: number;
  value: T | BadInput;
}

/** What is wrong with a record's text in any format, if anything. */
export function findTextFault(text: string): BadInput | undefined {
  if (Buffer.byteLength(text) > MAX_MESSAGE_BYTES) return createLimitError('message');
  const at = text.indexOf(UNDECODABLE);
  if (at < 0) return undefined;
  const near = text.slice(Math.max(0, at - 15), at + 15).replaceAll(UNDECODABLE, '?');
  const fix = 'if the file is in a Windows code page, name its encoding, as in --encoding windows-1252';
  return new BadInput('invalid-encoding', `the text is not UTF-8; ${fix}`, `near "${near}"`);
}

export function parseJsonRecord(line: number, text: string): FileRecord {
  return { line, bytes: text.length, value: findTextFault(text) ?? catchBadInput(() => parseJson(text)) };
}

/** Whether a JSON record is a saved broker message, as `ragctl dlq export` writes them, and not a row. */
export function looksLikeMessage(value: ValueObject): boolean {
  return ('body' in value || 'bodyBase64' in value) && ('topic' in value || 'headers' in value);
}
