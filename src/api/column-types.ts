import {
  type Convert,
  elementwise,
  NANOS,
  toBoolean,
  toDate,
  toJson,
  toNumber,
  toTimestamp,
} from '../common/convert-values.js';
import { isNumber, writeJson } from '../common/json.js';
import type { ColumnType } from './spec/document.js';

export interface Conversion {
  convert: Convert;
  /** Completes "the column is not …". */
  expected: string;
}

const text: Conversion = {
  convert: elementwise((value) => (typeof value === 'string' ? value : writeJson(value))),
  expected: 'text',
};

const integer: Conversion = {
  convert: elementwise((value) => {
    const converted = toNumber(value);
    if (typeof converted === 'number') return Number.isInteger(converted) ? converted : undefined;
    return isNumber(converted) && !/\.|e-/i.test(converted.toString()) ? converted : undefined;
  }),
  expected: 'a whole number',
};

function timestamp(guessUnit: (count: bigint) => bigint | undefined): Conversion {
  const expected =
    'an ISO 8601 timestamp; for a count since 1970 use timestampSeconds, timestampMillis or timestampMicros';
  return { convert: elementwise(toTimestamp(guessUnit)), expected };
}

function isWithin(count: bigint, low: number, high: number): boolean {
  return Math.abs(Number(count)) >= low && Math.abs(Number(count)) < high;
}

/** Debezium sends microseconds, or milliseconds for a column of lower precision. Those fall in 1973 to 2286. */
function guessDebeziumUnit(count: bigint): bigint {
  return isWithin(count, 1e11, 1e13) ? NANOS.millis : NANOS.micros;
}

/** The one unit that puts the count in 1973 to 2286, if any does. */
function guessPlausibleUnit(count: bigint): bigint | undefined {
  return Object.values(NANOS).find((unit) => isWithin(count * unit, 1e17, 1e19));
}

/** How `spec.document.types` reads a value that comes with no schema. */
export function buildDeclaredConversions(source: 'debezium' | 'plain'): Record<ColumnType, Conversion> {
  const anyTimestamp = timestamp(source === 'debezium' ? guessDebeziumUnit : guessPlausibleUnit);
  const hint =
    source === 'debezium' ? '; if it came as base64, set decimal.handling.mode=string in Debezium' : '';
  const number = { convert: elementwise(toNumber), expected: `a number${hint}` };
  return {
    string: text,
    text,
    integer,
    decimal: number,
    number,
    float: number,
    boolean: { convert: elementwise(toBoolean), expected: 'true or false' },
    date: { convert: elementwise(toDate), expected: 'a date like 2026-01-31' },
    timestamp: anyTimestamp,
    timestamptz: anyTimestamp,
    timestampSeconds: timestamp(() => NANOS.seconds),
    timestampMillis: timestamp(() => NANOS.millis),
    timestampMicros: timestamp(() => NANOS.micros),
    json: { convert: toJson, expected: 'JSON' },
  };
}
