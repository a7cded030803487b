import { UNDECODABLE } from '../common/text-encoding.js';
import { BadInput, catchBadInput } from '../common/errors.js';
import { parseJson, type Value } from '../common/json.js';
import { MAX_MESSAGE_BYTES, createLimitError } from '../common/input-limits.js';

/** One row or message of a file, or why it cannot be read. */
export interface FileRecord<T = Value> {
  /** Where it starts, from 1. */
  line: number;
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
