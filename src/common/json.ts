import { parse } from 'lossless-json';
import { BadInput, messageOf } from './errors.js';
import { ExactNumber, parseNumber } from './numbers.js';

export type Value = null | boolean | number | string | ExactNumber | Value[] | ValueObject;
export interface ValueObject {
  [name: string]: Value;
}

export const MAX_NESTING = 100;

export function isObject(value: Value | undefined): value is ValueObject {
  return (
    typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof ExactNumber)
  );
}

export function isNumber(value: Value | undefined): value is number | ExactNumber {
  return typeof value === 'number' || value instanceof ExactNumber;
}

/** An own property: a user's name such as `constructor` must not reach the prototype. */
export function field<T>(object: Readonly<Record<string, T>>, name: string): T | undefined {
  return Object.hasOwn(object, name) ? object[name] : undefined;
}

// Without a long numeral or a large exponent the built-in parser is exact, and much faster.
const MAY_ROUND = /\d[\d.]{15}|\d[eE][+-]?\d{3}/;

/** Parses JSON that this product wrote, keeping every number exact. */
export function readJson(text: string): Value {
  if (!MAY_ROUND.test(text)) return JSON.parse(text) as Value;
  return parse(text, null, {
    parseNumber: (numeral) => parseNumber(numeral) ?? new ExactNumber(numeral),
    onDuplicateKey: ({ newValue }) => newValue,
  }) as Value;
}

/** Parses a user's JSON, keeping every number exact. Throws BadInput. */
export function parseJson(text: string): Value {
  let value: Value;
  try {
    value = readJson(text);
  } catch (error) {
    if (error instanceof RangeError) throw tooDeep();
    throw new BadInput('invalid-json', 'not valid JSON', messageOf(error));
  }
  if (deeperThan(value, MAX_NESTING)) throw tooDeep();
  return value;
}

function tooDeep(): BadInput {
  return new BadInput('too-large', `JSON is nested more than ${MAX_NESTING} levels deep`);
}

function deeperThan(value: Value, levels: number): boolean {
  if (!Array.isArray(value) && !isObject(value)) return false;
  return levels === 0 || Object.values(value).some((inner) => deeperThan(inner, levels - 1));
}

/** The inverse of readJson. `JSON.stringify` instead gives the public form, with exact numbers as strings. */
export function writeJson(value: Value): string {
  if (value instanceof ExactNumber) return value.text;
  if (Array.isArray(value)) return `[${value.map(writeJson).join(',')}]`;
  if (!isObject(value)) return JSON.stringify(value);
  const members = Object.entries(value).map(([name, inner]) => `${JSON.stringify(name)}:${writeJson(inner)}`);
  return `{${members.join(',')}}`;
}
