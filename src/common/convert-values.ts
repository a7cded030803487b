import { formatDate, formatMoment, NANOS_PER_DAY, parseMoment } from './dates.js';
import { BadInput, catchBadInput } from './errors.js';
import { createLimitError, MAX_NUMERAL_LENGTH } from './input-limits.js';
import { isNumber, isObject, parseJson, type Value } from './json.js';
import { parseNumber } from './numbers.js';
import { RowSize } from './row-size.js';

/** Gives a value's real form, or undefined if it cannot be of the type. Throws BadInput past a limit. */
export type Convert = (value: Value) => Value | undefined;

export const NANOS = { seconds: 1_000_000_000n, millis: 1_000_000n, micros: 1000n, nanos: 1n };

// PostgreSQL's values that are no numbers or dates, as it and Debezium spell them.
const SPECIAL = /^(nan|[+-]?infinity|(positive|negative)_infinity)$/i;

export function toBigInt(value: Value | undefined): bigint | undefined {
  const text = isNumber(value) ? value.toString() : value;
  return typeof text === 'string' && /^-?\d{1,30}$/.test(text) ? BigInt(text) : undefined;
}

export const toNumber: Convert = (value) => {
  if (isNumber(value)) return value;
  if (typeof value === 'string') return SPECIAL.test(value) ? value : parseNumeral(value.trim());
  // Debezium's form for a numeric column with no fixed scale.
  return isObject(value) ? decodeUnscaledNumber(value['value'], value['scale']) : undefined;
};

function parseNumeral(numeral: string): Value | undefined {
  if (numeral.length > MAX_NUMERAL_LENGTH) throw createLimitError('numeral');
  return parseNumber(numeral);
}

/** Reads big-endian two's-complement bytes in base64, with `scale` digits after the point. */
export function decodeUnscaledNumber(base64: Value | undefined, scale: Value | undefined): Value | undefined {
  const digits = toBigInt(scale);
  if (typeof base64 !== 'string' || digits === undefined) return undefined;
  // Decimal digits are more than base64's, and slow to work out.
  if (base64.length > MAX_NUMERAL_LENGTH) throw createLimitError('numeral');
  if (!/^[A-Za-z0-9+/]{2,}={0,2}$/.test(base64)) return undefined;
  const bytes = Buffer.from(base64, 'base64');
  const unscaled = BigInt.asIntN(bytes.length * 8, BigInt(`0x${bytes.toString('hex')}`));
  return parseNumeral(digits === 0n ? String(unscaled) : `${unscaled}e${-digits}`);
}

export const toDate: Convert = (value) => {
  if (typeof value === 'string') {
    const moment = parseMoment(value.trim().replace(/[T ]0?0:00(:00(\.0+)?)?Z?$/, ''));
    if (moment && !moment.zoned && moment.nanos % NANOS_PER_DAY === 0n) return formatDate(moment.nanos);
    return SPECIAL.test(value) ? value : undefined;
  }
  const days = toBigInt(value);
  return days === undefined ? undefined : formatDate(days * NANOS_PER_DAY);
};

/** Reads ISO 8601, or a count since 1970 in the unit that `chooseUnit` gives for it. */
export function toTimestamp(chooseUnit: (count: bigint) => bigint | undefined): Convert {
  return (value) => {
    const count = toBigInt(value);
    const unit = count === undefined ? undefined : chooseUnit(count);
    if (count !== undefined && unit !== undefined) return formatMoment({ nanos: count * unit, zoned: false });
    if (typeof value !== 'string') return undefined;
    const moment = parseMoment(value.trim());
    return moment ? formatMoment(moment) : SPECIAL.test(value) ? value : undefined;
  };
}

export const toJson: Convert = (value) => {
  const parsed = typeof value === 'string' ? catchBadInput(() => parseJson(value)) : value;
  if (!(parsed instanceof BadInput)) return parsed;
  if (parsed.reason === 'too-large') throw parsed;
  return undefined;
};

export const toBoolean: Convert = (value) => {
  if (typeof value === 'boolean') return value;
  const text = typeof value === 'string' || typeof value === 'number' ? String(value).trim() : '';
  return /^(true|t|yes|y|1)$/i.test(text) ? true : /^(false|f|no|n|0)$/i.test(text) ? false : undefined;
};

/** Converts each element of a list, and leaves nulls alone. */
export function elementwise(convert: Convert): Convert {
  function each(value: Value, size: RowSize): Value | undefined {
    if (Array.isArray(value)) {
      const elements = value.map((element) => each(element, size));
      return elements.every((element) => element !== undefined) ? elements : undefined;
    }
    const converted = value === null ? null : convert(value);
    size.add(converted ?? null);
    return converted;
  }
  return (value) => {
    if (Array.isArray(value)) return each(value, new RowSize());
    return value === null ? null : convert(value);
  };
}
