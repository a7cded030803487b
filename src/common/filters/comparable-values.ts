import { parseMoment } from '../dates.js';
import { isNumber, type Value } from '../json.js';
import { toSortableJsonNumber, toSortableNumber } from '../numbers.js';

/** The forms in which a filter can compare one value. A text may parse as one of the others too, since CSV has nothing but text. */
export interface Comparable {
  /** As `toSortableText` gives it. */
  text?: string;
  /** As `toSortableNumber` gives it. */
  number?: string;
  /** Its nanoseconds since 1970, in the same form. */
  time?: string;
  boolean?: boolean;
}

/** A longer text is only ever a text. */
const MAX_TYPED_TEXT_LENGTH = 200;

// Below and above all that `toSortableNumber` gives. PostgreSQL puts NaN above infinity.
const [MINUS_INFINITY, INFINITY, NOT_A_NUMBER] = ['a', 'y', 'z'];

/** Empty for a null, a list or an object. */
export function toComparable(value: Value): Comparable {
  if (typeof value === 'boolean') return { boolean: value };
  if (isNumber(value)) return { number: toSortableJsonNumber(value.toString()) };
  return typeof value === 'string' ? { text: toSortableText(value), ...parseTypedText(value) } : {};
}

/** A list's elements, those of the lists in it too; or the one value. */
export function toComparables(value: Value): Comparable[] {
  return Array.isArray(value) ? value.flatMap(toComparables) : [toComparable(value)];
}

/** What any two equal values have in common. Values that are not equal may share it too. */
export function toBucket({ number, time, boolean, text }: Comparable): string {
  return String(number ?? time ?? boolean ?? text);
}

/** Whether it is an infinity or NaN, as PostgreSQL and Debezium spell them. */
export function isNonFinite({ number }: Comparable): boolean {
  return number === MINUS_INFINITY || number === INFINITY || number === NOT_A_NUMBER;
}

function parseTypedText(text: string): Comparable {
  if (text.length > MAX_TYPED_TEXT_LENGTH) return {};
  if (/^(true|false)$/i.test(text)) return { boolean: text.toLowerCase() === 'true' };
  if (/^(-|negative_)infinity$/i.test(text)) return { number: MINUS_INFINITY, time: MINUS_INFINITY };
  if (/^(\+|positive_)?infinity$/i.test(text)) return { number: INFINITY, time: INFINITY };
  if (/^nan$/i.test(text)) return { number: NOT_A_NUMBER };
  const number = toSortableNumber(text);
  if (number !== undefined) return { number };
  const moment = parseMoment(text);
  return moment ? { time: toSortableNumber(String(moment.nanos)) } : {};
}

/**
 * Text that SurrealDB can hold, with the same equality, order and parts as the original has by code point.
 * A lone surrogate, and each of the 17 characters just below those, becomes U+D7EF and three of the other 16.
 */
export function toSortableText(text: string): string {
  return text.replace(/[\uD7EF-\uDFFF]/gu, (character) => {
    const offset = character.charCodeAt(0) - 0xd7ef;
    return String.fromCharCode(0xd7ef, ...[8, 4, 0].map((shift) => 0xd7f0 + ((offset >> shift) & 15)));
  });
}
