import type { DateTime } from 'surrealdb';
import { parseMoment } from '../../common/dates.js';
import { toComparable } from '../../common/filters/comparable-values.js';
import { type Bound, classifyOperand, type Operand } from '../../common/filters/operators.js';
import { isKeyedTime, KEYED_TIMES, toIndexKey, toTimeKey } from './encode-metadata.js';

// Where in a column's index the values that pass a test lie. Keys are rounded, so each answer errs on the wide side.

/** Both ends are included. */
export interface KeyRange {
  from: unknown;
  to?: unknown;
}

/** The index orders times as text, which is wrong within a second. */
const TIME_MARGIN_MS = 2000;
const NUMBER_MARGIN = 1e-9;
/** The start of a text that its key is sure to have, and whose last character has a successor. */
const TEXT_START = /^[^\uD7FF-\uFFFF]{0,100}/;

/** The key of the values that equal the operand. */
export function toOperandKey(operand: Operand): unknown {
  const moment = typeof operand === 'string' ? parseMoment(operand) : undefined;
  const keyed = moment && isKeyedTime(Number(moment.nanos / 1_000_000n));
  return keyed ? toTimeKey(moment.nanos) : toIndexKey(operand);
}

/** SurrealDB orders booleans, numbers, texts and times in that order. */
export function toKeyRanges(bounds: Bound[]): KeyRange[] {
  const kindOfBound = ({ operand }: Bound): string => classifyOperand(toComparable(operand));
  const kind = bounds.map(kindOfBound).find((one) => one !== 'nonFinite');
  const [lower, upper] = ['gt', 'lt'].map((side) =>
    bounds
      .find((bound) => kindOfBound(bound) === kind && bound.comparison.startsWith(side))
      ?.operand.toString(),
  );
  if (kind === 'number') return [{ from: toNumberBound(lower, -1), to: toNumberBound(upper, 1) }];
  if (kind === 'time') return [{ from: toTimeBound(lower, -1), to: toTimeBound(upper, 1) }];
  if (kind === undefined) return [{ from: false }];
  // A text that parses as another type has a key of that type.
  return [toTextRange(lower, upper), { from: false, to: Infinity }, { from: toTimeBound(undefined, -1) }];
}

function toNumberBound(bound: string | undefined, outwards: 1 | -1): unknown {
  if (bound === undefined) return outwards * Infinity;
  const number = Number(bound);
  if (Math.abs(number) > 1e300) return Math.sign(number) * Infinity;
  return toIndexKey(number + outwards * (Math.abs(number) + 1) * NUMBER_MARGIN);
}

function toTimeBound(bound: string | undefined, outwards: 1 | -1): DateTime {
  const moment = bound === undefined ? undefined : parseMoment(bound);
  const ms = moment ? Number(moment.nanos / 1_000_000n) : outwards * Infinity;
  const kept = Math.min(Math.max(ms, KEYED_TIMES.from), KEYED_TIMES.to);
  return toTimeKey(BigInt(kept + outwards * TIME_MARGIN_MS) * 1_000_000n);
}

function toTextRange(lower = '', upper = ''): KeyRange {
  const [from = '', start = ''] = [lower, upper].map((bound) => TEXT_START.exec(bound)?.[0]);
  if (start === '') return { from };
  return { from, to: start.slice(0, -1) + String.fromCharCode(start.charCodeAt(start.length - 1) + 1) };
}
