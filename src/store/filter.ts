import { DateTime, Decimal } from 'surrealdb';
import { NANOS_PER_SECOND, parseMoment } from '../common/dates.js';
import { digest } from '../common/digest.js';
import { isNumber, isObject, type Value, type ValueObject, writeJson } from '../common/json.js';
import { canonicalNumber, type ExactNumber } from '../common/numbers.js';
import type { Bindings } from './connection.js';

export type Comparison = 'eq' | 'ne' | 'lt' | 'lte' | 'gt' | 'gte' | 'in';

/** Conditions on metadata columns, all of which must hold. */
export type Filter = { column: string; comparison: Comparison; value: Value }[];

const OPERATORS: Record<Comparison, string> = {
  eq: '=',
  ne: '!=',
  lt: '<',
  lte: '<=',
  gt: '>',
  gte: '>=',
  in: 'IN',
};
const DECIMAL_DIGITS = 28;

/** A column's field within a document's `filter`. It is derived, so that a user's name never enters a statement. */
function fieldOf(column: string): string {
  return `c${digest(column).slice(0, 16)}`;
}

/** Metadata in SurrealDB's own types, so that numbers and dates compare as such. A null is left out. */
export function filterValues(metadata: ValueObject): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(metadata).map(([column, value]) => [fieldOf(column), comparable(value)]),
  );
}

function comparable(value: Value): unknown {
  if (value === null) return undefined;
  if (Array.isArray(value)) return value.map(comparable);
  if (isObject(value)) return writeJson(value);
  if (isNumber(value)) return comparableNumber(value);
  if (typeof value !== 'string') return value;
  const moment = /^\d{4}-/.test(value) ? parseMoment(value) : undefined;
  if (!moment) return value.toWellFormed();
  const nanos = ((moment.nanos % NANOS_PER_SECOND) + NANOS_PER_SECOND) % NANOS_PER_SECOND;
  return new DateTime([(moment.nanos - nanos) / NANOS_PER_SECOND, nanos]);
}

/** The SDK cannot send a double above 2^53, and SurrealDB's decimals end at 28 digits. */
function comparableNumber(value: number | ExactNumber): number | Decimal {
  const double = Number(value.toString());
  const small = Math.abs(double) < 2 ** 53;
  if (small && typeof value === 'number') return value;
  if (Math.abs(double) >= 10 ** DECIMAL_DIGITS) return Math.sign(double) * Infinity;
  const text = canonicalNumber(value.toString()) ?? '';
  return small && text.length > DECIMAL_DIGITS
    ? double
    : new Decimal(text.slice(0, DECIMAL_DIGITS + 1).replace(/\.$/, ''));
}

/** A condition on a chunk record, and the values that it binds. */
export function filterCondition(filter: Filter): { condition: string; bindings: Bindings } {
  const bindings: Bindings = {};
  const conditions = filter.map(({ column, comparison, value }, index) => {
    const operand = comparable(value);
    bindings[`operand${index}`] = operand;
    const stored = `document.filter.${fieldOf(column)}`;
    const test = `${stored} ${OPERATORS[comparison]} $operand${index}`;
    if (['eq', 'ne', 'in'].includes(comparison)) return test;
    // SurrealDB orders values of different types, so without this a missing price would be below 100.
    const type = isNumber(value) ? 'number' : operand instanceof DateTime ? 'datetime' : 'string';
    return `type::is_${type}(${stored}) AND ${test}`;
  });
  return { condition: conditions.join(' AND ') || 'true', bindings };
}
