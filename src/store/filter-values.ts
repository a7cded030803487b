import { DateTime, Decimal } from 'surrealdb';
import { NANOS_PER_SECOND, parseMoment } from '../common/dates.js';
import { digest } from '../common/digest.js';
import { isNumber, isObject, type Value, type ValueObject, writeJson } from '../common/json.js';
import { canonicalNumber, type ExactNumber, parseNumber } from '../common/numbers.js';

const DECIMAL_DIGITS = 28;
/** An index key must stay small. */
const KEY_CHARACTERS = 200;

/**
 * A column's fields within a document's `filter`. They are derived, so that a user's name never enters a statement.
 * - `key` is indexed. It holds one value in SurrealDB's own types, so that numbers and dates compare as such.
 * - `whole` holds a list, or the text from which `key` differs.
 */
export function fieldsOf(column: string): { key: string; whole: string } {
  const name = digest(column).slice(0, 16);
  return { key: `c${name}`, whole: `w${name}` };
}

/** A document's `filter`. A null or an empty list is left out. */
export function filterValues(metadata: ValueObject): Record<string, unknown> {
  const values: Record<string, unknown> = {};
  for (const [column, value] of Object.entries(metadata)) {
    const { key, whole } = fieldsOf(column);
    if (Array.isArray(value)) values[whole] = value.length > 0 ? value.map(comparable) : undefined;
    else values[key] = comparable(value);
    if (typeof value === 'string' && values[key] !== value) values[whole] = value.toWellFormed();
  }
  return values;
}

/** Text that spells a number, time or truth value counts as one, since CSV has nothing but text. */
export function comparable(value: Value): unknown {
  if (value === null) return undefined;
  if (Array.isArray(value) || isObject(value)) return comparableText(writeJson(value));
  if (isNumber(value)) return comparableNumber(value);
  if (typeof value === 'boolean') return value;
  if (/^(true|false)$/i.test(value)) return value.toLowerCase() === 'true';
  const number = value.length <= KEY_CHARACTERS ? parseNumber(value) : undefined;
  if (number !== undefined) return comparableNumber(number);
  const moment = /^\d{4}-/.test(value) ? parseMoment(value) : undefined;
  if (!moment) return comparableText(value);
  const nanos = ((moment.nanos % NANOS_PER_SECOND) + NANOS_PER_SECOND) % NANOS_PER_SECOND;
  return new DateTime([(moment.nanos - nanos) / NANOS_PER_SECOND, nanos]);
}

/** The name of a comparable value's type in SurrealQL. */
export function typeOf(value: unknown): 'number' | 'datetime' | 'bool' | 'string' {
  if (typeof value === 'number' || value instanceof Decimal) return 'number';
  return value instanceof DateTime ? 'datetime' : typeof value === 'boolean' ? 'bool' : 'string';
}

function comparableText(text: string): string {
  return (text.length > KEY_CHARACTERS ? text.slice(0, KEY_CHARACTERS) + digest(text) : text).toWellFormed();
}

/** The SDK cannot send a double above 2^53, and SurrealDB's decimals end at 28 digits. */
function comparableNumber(value: number | ExactNumber): number | Decimal {
  const double = Number(value.toString());
  const small = Math.abs(double) < 2 ** 53;
  if (small && typeof value === 'number') return value;
  if (Math.abs(double) >= 10 ** DECIMAL_DIGITS) return Math.sign(double) * Infinity;
  // A decimal would spell out each zero of 1e-999999.
  if (double === 0) return 0;
  const text = canonicalNumber(value.toString()) ?? '';
  return small && text.length > DECIMAL_DIGITS
    ? double
    : new Decimal(text.slice(0, DECIMAL_DIGITS + 1).replace(/\.$/, ''));
}
