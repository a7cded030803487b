import { DateTime, Decimal } from 'surrealdb';
import { NANOS_PER_SECOND, parseMoment } from '../../common/dates.js';
import { digest } from '../../common/digest.js';
import {
  type Comparable,
  toBucket,
  toComparable,
  toComparables,
} from '../../common/filters/comparable-values.js';
import { MAX_METADATA_ITEMS } from '../../common/input-limits.js';
import { isNumber, isObject, type Value, type ValueObject, writeJson } from '../../common/json.js';
import { type ExactNumber, parseNumber, toCanonicalNumber } from '../../common/numbers.js';

const DECIMAL_DIGITS = 28;
/** An index key must stay small. */
const KEY_CHARACTERS = 200;

/** A document's `filter.version`. Any other has no comparables. The first release wrote no version at all. */
export const FILTER_VERSION = 2;

/** The indexes that all metadata columns share. A store of the first release has neither. */
export const FILTER_INDEXES = {
  filter_entries: 'FIELDS filter.entries.*',
  filter_version: 'FIELDS filter.version',
};

/** The entry of a document that would have more than `MAX_ENTRIES`. Every look-up by entry finds it. */
export const OVERFLOW_ENTRY = 'overflow';
const MAX_ENTRIES = 1000;

/** The index orders times as text, so it serves only for years of four digits. A margin is left at each end. */
export const KEYED_TIMES = { from: Date.parse('0001-01-01T00:00Z'), to: Date.parse('9999-12-31T00:00Z') };

/**
 * A column's fields within a document's `filter`. They are derived, so that a user's name never enters a statement.
 * - `comparables` decides. It holds the value, or each element of a list, in the forms that `matchesFilter` compares.
 * - `key` is indexed, and only narrows. It holds one value in SurrealDB's own types, rounded or cut to fit.
 * - `whole` holds a list in that form, or the text from which `key` differs. The first release filters by these two.
 */
export function toFilterFields(column: string): { comparables: string; key: string; whole: string } {
  const name = digest(column).slice(0, 16);
  return { comparables: `r${name}`, key: `c${name}`, whole: `w${name}` };
}

/** A document's `filter`. A null or an empty list has an entry, and no field. */
export function encodeFilterValues(metadata: ValueObject): Record<string, unknown> {
  // The limit on a row's items does not count those of inner lists. A row with more goes without comparables.
  const withinLimit = countItems(Object.values(metadata)) <= MAX_METADATA_ITEMS;
  const values: Record<string, unknown> = {};
  const entries = new Set<string>();
  for (const [column, value] of Object.entries(metadata)) {
    if (value === null || (Array.isArray(value) && value.length === 0)) {
      entries.add(toIndexEntry(column, toComparable(null)));
      continue;
    }
    const { comparables, key, whole } = toFilterFields(column);
    if (Array.isArray(value)) values[whole] = value.map(toIndexKey);
    else values[key] = toIndexKey(value);
    if (typeof value === 'string' && values[key] !== value) values[whole] = value.toWellFormed();
    if (!withinLimit) continue;

    const elements = (values[comparables] = toComparables(value));
    if (isFoundByKey(values[key], elements[0])) continue;
    entries.add(toIndexEntry(column));
    for (const element of elements)
      if (entries.size <= MAX_ENTRIES) entries.add(toIndexEntry(column, element));
  }
  return {
    ...values,
    version: withinLimit ? FILTER_VERSION : 1,
    entries: withinLimit && entries.size <= MAX_ENTRIES ? [...entries] : [OVERFLOW_ENTRY],
  };
}

function countItems(value: Value): number {
  return Array.isArray(value) ? value.reduce((sum: number, inner) => sum + countItems(inner), 0) : 1;
}

/** False for a list, an infinity, NaN, or a time of a far year. */
function isFoundByKey(key: unknown, { number, time }: Comparable = {}): boolean {
  if (key instanceof DateTime) return isKeyedTime(Number(key.nanoseconds / 1_000_000n));
  return key !== undefined && (typeof key !== 'string' || (number ?? time) === undefined);
}

export const isKeyedTime = (ms: number): boolean => ms > KEYED_TIMES.from && ms < KEYED_TIMES.to;

/**
 * `filter.entries` is one index for the values of all columns that `key` cannot find. Equal values have the same
 * entry. Without a value, it is the entry of every document that has such a value in the column.
 */
export function toIndexEntry(column: string, value?: Comparable): string {
  return digest(JSON.stringify([column, value && toBucket(value)])).slice(0, 16);
}

/** Text that parses as a number, time or boolean counts as one, since CSV has nothing but text. */
export function toIndexKey(value: Value): unknown {
  if (value === null) return undefined;
  if (Array.isArray(value) || isObject(value)) return toTextKey(writeJson(value));
  if (isNumber(value)) return toNumberKey(value);
  if (typeof value === 'boolean') return value;
  if (/^(true|false)$/i.test(value)) return value.toLowerCase() === 'true';
  const number = value.length <= KEY_CHARACTERS ? parseNumber(value) : undefined;
  if (number !== undefined) return toNumberKey(number);
  const moment = /^\d{4}-/.test(value) ? parseMoment(value) : undefined;
  return moment ? toTimeKey(moment.nanos) : toTextKey(value);
}

export function toTimeKey(sinceEpoch: bigint): DateTime {
  const nanos = ((sinceEpoch % NANOS_PER_SECOND) + NANOS_PER_SECOND) % NANOS_PER_SECOND;
  return new DateTime([(sinceEpoch - nanos) / NANOS_PER_SECOND, nanos]);
}

function toTextKey(text: string): string {
  return (text.length > KEY_CHARACTERS ? text.slice(0, KEY_CHARACTERS) + digest(text) : text).toWellFormed();
}

/** The SDK cannot send a double above 2^53, and SurrealDB's decimals end at 28 digits. */
function toNumberKey(value: number | ExactNumber): number | Decimal {
  const double = Number(value.toString());
  const small = Math.abs(double) < 2 ** 53;
  // Minus zero has no key of its own, and a decimal would spell out each zero of 1e-999999.
  if (double === 0) return 0;
  if (small && typeof value === 'number') return value;
  if (Math.abs(double) >= 10 ** DECIMAL_DIGITS) return Math.sign(double) * Infinity;
  const text = toCanonicalNumber(value.toString()) ?? '';
  return small && text.length > DECIMAL_DIGITS
    ? double
    : new Decimal(text.slice(0, DECIMAL_DIGITS + 1).replace(/\.$/, ''));
}
