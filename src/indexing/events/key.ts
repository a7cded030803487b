import { BadInput } from '../../common/errors.js';
import { isNumber, type Value } from '../../common/json.js';
import { toCanonicalNumber, toSortableNumber } from '../../common/numbers.js';
import { END_OF_ID_PART } from '../../store/client/tables.js';

export interface Key {
  /** The source table, or empty. */
  table: string;
  values: Value[];
  /** The key as users see it: the value as text, or a JSON array of those. */
  text: string;
  /** Names the document's record, and sorts by table and then key. Stored, so it never changes. */
  id: string;
}

type KeyValue = Exclude<Value, null | Value[] | Record<string, Value>>;

const MAX_KEY_BYTES = 4096;
const MAX_TABLE_BYTES = 1024;

/** Throws BadInput. The number 7 and the text "7" are one key; "007" is another. */
export function buildKey(
  table: string,
  columns: string[],
  getValue: (column: string) => Value | undefined,
): Key {
  const values = columns.map((column) => checkKeyValue(column, getValue(column)));
  const parts = values.map(toKeyPart);
  const text = parts.length === 1 ? parts.join() : JSON.stringify(parts);
  if (Buffer.byteLength(text) > MAX_KEY_BYTES)
    throw new BadInput('invalid-key', `the key is over ${MAX_KEY_BYTES} bytes`);
  if (!parts.every((part) => part.isWellFormed()))
    throw new BadInput('invalid-key', 'the key is not valid Unicode');
  return {
    table,
    values,
    text,
    id: toTableIdPrefix(checkTableName(table)) + parts.map(toSortablePart).join(''),
  };
}

/** Equal for values that name one row. */
export function toKeyPart(value: KeyValue): string {
  return typeof value === 'number' ? (toCanonicalNumber(String(value)) ?? '') : String(value);
}

/** Throws BadInput. The name is part of the id of each document and chunk. */
export function checkTableName(table: string): string {
  if (Buffer.byteLength(table) <= MAX_TABLE_BYTES) return table;
  throw new BadInput('invalid-key', `the table's name is over ${MAX_TABLE_BYTES} bytes`);
}

/** What the ids of a table's documents, and no others, start with. */
export function toTableIdPrefix(table: string): string {
  return `t${escapePart(table)}`;
}

function checkKeyValue(column: string, value: Value | undefined): KeyValue {
  // JSON has no such number, but an AMQP header has.
  if (typeof value === 'number' && !Number.isFinite(value))
    throw new BadInput('invalid-key', `the key column "${column}" is not a finite number`);
  if (typeof value === 'string' || typeof value === 'boolean' || isNumber(value)) return value;
  const fault =
    value === undefined ? 'is missing' : value === null ? 'is empty' : 'holds a list or an object';
  throw new BadInput('invalid-key', `the key column "${column}" ${fault}; spec.document.key names the key`);
}

function toSortablePart(part: string): string {
  return escapePart(toCanonicalNumber(part) === part ? (toSortableNumber(part) ?? '') : `s${part}`);
}

/** The terminator sorts below every character, and cannot occur within a part. */
function escapePart(text: string): string {
  const safe = text
    .toWellFormed()
    .replace(/\p{Cc}/gu, (control) => `\u0002${control.charCodeAt(0).toString(16).padStart(2, '0')}`);
  return safe + END_OF_ID_PART;
}
