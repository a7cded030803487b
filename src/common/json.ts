import { BadInput, describeError } from './errors.js';
import {
  createLimitError,
  MAX_EXPANDED_LENGTH,
  MAX_NESTING,
  MAX_NUMERAL_LENGTH,
  MAX_VALUES,
} from './input-limits.js';
import { scanJson } from './json-scan.js';
import { ExactNumber, parseNumber } from './numbers.js';

export type Value = null | boolean | number | string | ExactNumber | Value[] | ValueObject;
export interface ValueObject {
  [name: string]: Value;
}

export function isObject(value: Value | undefined): value is ValueObject {
  return (
    typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof ExactNumber)
  );
}

export function isNumber(value: Value | undefined): value is number | ExactNumber {
  return typeof value === 'number' || value instanceof ExactNumber;
}

/** An own property: a user's name such as `constructor` must not reach the prototype. */
export function getField<T>(object: Readonly<Record<string, T>>, name: string): T | undefined {
  return Object.hasOwn(object, name) ? object[name] : undefined;
}

// Without a long numeral or a large exponent the built-in parser is exact, and much faster.
const MAY_ROUND = /\d[\d.]{15}|\d[eE][+-]?\d{3}/;
const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

/** The built-in parser gets the nth exact number as n × this. Any real number so large is set aside as well. */
const PLACEHOLDER = 1e200;

const NO_LIMITS = { nesting: Infinity, values: Infinity, numeral: Infinity, expanded: Infinity };
const LIMITS = {
  nesting: MAX_NESTING,
  values: MAX_VALUES,
  numeral: MAX_NUMERAL_LENGTH,
  expanded: MAX_EXPANDED_LENGTH,
};

/** Parses JSON that this product wrote, keeping every number exact. */
export function readJson(text: string): Value {
  return MAY_ROUND.test(text) ? parseExactly(text, NO_LIMITS) : (JSON.parse(text) as Value);
}

/** As `readJson`, for an object. A corrupt text gives an empty one. */
export function readObject(json: string): ValueObject {
  try {
    const value = readJson(json);
    return isObject(value) ? value : {};
  } catch {
    return {};
  }
}

/** Parses a user's JSON, keeping every number exact. Throws BadInput, and past a limit before it builds anything. */
export function parseJson(text: string): Value {
  try {
    return parseExactly(text, LIMITS);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    throw new BadInput('invalid-json', 'not valid JSON', describeError(error));
  }
}

// A parser in JavaScript builds strings by the character, at thirty times their size. So the built-in one does the work.
function parseExactly(text: string, limits: typeof LIMITS): Value {
  const [pieces, numbers]: [string[], Value[]] = [[], []];
  let [values, expanded, copied] = [0, 0, 0];
  scanJson(text, {
    item(depth) {
      if (depth > limits.nesting) throw createLimitError('nesting');
      if (++values > limits.values) throw createLimitError('values');
    },
    numeral(start, end) {
      if (end - start > limits.numeral) throw createLimitError('numeral');
      const numeral = text.slice(start, end);
      if (!MAY_ROUND.test(numeral) || !JSON_NUMBER.test(numeral)) return;
      const number = parseNumber(numeral) ?? new ExactNumber(numeral);
      if (typeof number === 'number' && number < PLACEHOLDER) return;
      if ((expanded += number.toString().length) > limits.expanded) throw createLimitError('expanded');
      pieces.push(`${text.slice(copied, start)}${numbers.push(number)}e200`);
      copied = end;
    },
  });
  if (numbers.length === 0) return JSON.parse(text) as Value;
  try {
    return restoreNumbers(JSON.parse(pieces.join('') + text.slice(copied)) as Value, numbers);
  } catch (error) {
    // The same fault, with its place in the user's own text.
    JSON.parse(text);
    throw error;
  }
}

function restoreNumbers(value: Value, numbers: Value[]): Value {
  if (typeof value === 'number')
    return value < PLACEHOLDER ? value : (numbers[Math.round(value / PLACEHOLDER) - 1] as Value);
  if (Array.isArray(value)) value.forEach((inner, index) => (value[index] = restoreNumbers(inner, numbers)));
  // `__proto__` is an own property here, so assigning to it sets no prototype.
  else if (isObject(value))
    for (const name of Object.keys(value)) value[name] = restoreNumbers(value[name] ?? null, numbers);
  return value;
}

/** The inverse of readJson. `JSON.stringify` instead gives the public form, with exact numbers as strings. */
export function writeJson(value: Value): string {
  return writeExactJson(value) ?? JSON.stringify(value);
}

/** Undefined for a value that holds no exact number, which the built-in writer does in far less memory. */
function writeExactJson(value: Value): string | undefined {
  if (value instanceof ExactNumber) return value.text;
  if (!Array.isArray(value) && !isObject(value)) return undefined;
  const inner = Array.isArray(value) ? value : Object.values(value);
  const exact = inner.map(writeExactJson);
  if (exact.every((text) => text === undefined)) return undefined;
  const textAt = (index: number): string => exact[index] ?? JSON.stringify(inner[index]);
  if (Array.isArray(value)) return `[${value.map((_, index) => textAt(index)).join(',')}]`;
  const members = Object.keys(value).map((name, index) => `${JSON.stringify(name)}:${textAt(index)}`);
  return `{${members.join(',')}}`;
}
