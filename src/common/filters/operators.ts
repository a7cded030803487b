import { getField, type Value, type ValueObject } from '../json.js';
import type { ExactNumber } from '../numbers.js';
import {
  type Comparable,
  isNonFinite,
  toBucket,
  toComparable,
  toComparables,
  toSortableText,
} from './comparable-values.js';

// What a filter means. The store's statements must agree with `matchesFilter`.
// An operator is parsed in read-filter.ts, defined here, and written as SurrealQL in src/store/filters/operator-*.ts.

export type Operand = string | number | ExactNumber | boolean;

export interface Bound {
  comparison: 'lt' | 'lte' | 'gt' | 'gte';
  operand: Operand;
}

/** A test of one column. `eq` is `in` with one operand, and `ne` and `nin` are their negations. */
export type ColumnTest = { column: string } & (
  | { kind: 'null' }
  | { kind: 'in'; operands: Operand[] }
  | { kind: 'range'; bounds: Bound[] }
  | { kind: 'contains'; operand: Operand }
  | { kind: 'icontains'; operand: string }
);

export type Filter =
  | { kind: 'and'; parts: Filter[] }
  | { kind: 'or'; parts: Filter[] }
  | { kind: 'not'; part: Filter }
  | ColumnTest;

/** The columns that a filter tests, each once. */
export function listFilterColumns(filter: Filter): string[] {
  if ('column' in filter) return [filter.column];
  return [...new Set((filter.kind === 'not' ? [filter.part] : filter.parts).flatMap(listFilterColumns))];
}

/** Whether a row passes. A column that it lacks is null. */
export function matchesFilter(filter: Filter, row: ValueObject): boolean {
  const columns = new Map<string, Comparable[]>();
  function holds(node: Filter): boolean {
    if (node.kind === 'and') return node.parts.every(holds);
    if (node.kind === 'or') return node.parts.some(holds);
    if (node.kind === 'not') return !holds(node.part);
    const value = getField(row, node.column) ?? null;
    const elements = columns.get(node.column) ?? toComparables(value);
    columns.set(node.column, elements);
    return matchesTest(node, value, elements);
  }
  return holds(filter);
}

function matchesTest(test: ColumnTest, value: Value, elements: Comparable[]): boolean {
  switch (test.kind) {
    case 'null':
      return value === null || (Array.isArray(value) && value.length === 0);
    case 'in':
      return hasAny(elements, test.operands);
    case 'range': {
      const bounds = test.bounds.map(
        ({ comparison, operand }) => [comparison, toComparable(operand)] as const,
      );
      return elements.some((element) => bounds.every((bound) => isWithin(element, ...bound)));
    }
    case 'contains':
      if (Array.isArray(value)) return hasAny(elements, [test.operand]);
      return (
        typeof test.operand === 'string' && elements[0]?.text?.includes(toSortableText(test.operand)) === true
      );
    case 'icontains': {
      const part = toCaselessText(test.operand);
      return elements.some(({ text }) => text?.toUpperCase().includes(part));
    }
  }
}

/** In capitals, since a small sigma depends on its place in the word. */
export function toCaselessText(text: string): string {
  return toSortableText(text).toUpperCase();
}

/** A list of operands is sorted into buckets once, however many rows and elements it is asked about. */
const bucketCache = new WeakMap<Operand[], Map<string, Comparable[]>>();

function hasAny(elements: Comparable[], operands: Operand[]): boolean {
  const buckets = bucketCache.get(operands) ?? sortIntoBuckets(operands);
  bucketCache.set(operands, buckets);
  return elements.some((element) =>
    buckets.get(toBucket(element))?.some((operand) => equals(element, operand)),
  );
}

function sortIntoBuckets(operands: Operand[]): Map<string, Comparable[]> {
  const buckets = new Map<string, Comparable[]>();
  for (const operand of [...new Set(operands)].map(toComparable))
    buckets.set(toBucket(operand), [...(buckets.get(toBucket(operand)) ?? []), operand]);
  return buckets;
}

function equals(value: Comparable, operand: Comparable): boolean {
  // JSON can give a time only as a text.
  if (classifyOperand(operand) === 'time') return value.time === operand.time;
  if (value.text !== undefined && operand.text !== undefined) return value.text === operand.text;
  if (operand.number !== undefined) return value.number === operand.number;
  return operand.boolean !== undefined && value.boolean === operand.boolean;
}

/** What a bound compares as. An infinity bounds numbers and times alike. */
export function classifyOperand(operand: Comparable): 'nonFinite' | 'number' | 'time' | 'text' {
  if (isNonFinite(operand)) return 'nonFinite';
  return operand.number !== undefined ? 'number' : operand.time !== undefined ? 'time' : 'text';
}

function isWithin(value: Comparable, comparison: Bound['comparison'], bound: Comparable): boolean {
  const kind = classifyOperand(bound);
  const ordinal = value.number ?? value.time;
  // "Nan" is a name too, so among other texts it is a text.
  const as = kind === 'nonFinite' ? (ordinal === undefined ? 'text' : undefined) : kind;
  const [left, right] = as ? [value[as], bound[as]] : [ordinal, bound.number];
  if (left === undefined || right === undefined) return false;
  const order = Buffer.compare(Buffer.from(left), Buffer.from(right));
  return { lt: order < 0, lte: order <= 0, gt: order > 0, gte: order >= 0 }[comparison];
}
