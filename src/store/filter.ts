import { DateTime } from 'surrealdb';
import type { Value } from '../common/json.js';
import type { Bindings } from './connection.js';
import { comparable, fieldsOf, typeOf } from './filter-values.js';
import type { Store } from './tables.js';

export type Comparison = 'eq' | 'lt' | 'lte' | 'gt' | 'gte' | 'in' | 'contains';

/** A test of a document's metadata columns. */
export type Filter =
  | { kind: 'and' | 'or'; parts: Filter[] }
  | { kind: 'not'; part: Filter }
  | { kind: 'test'; column: string; comparison: Comparison; value: Value };

export interface Condition {
  condition: string;
  bindings: Bindings;
}

const RANGES = { lt: '<', lte: '<=', gt: '>', gte: '>=' };

/** The documents, for a FROM clause before such a condition. The embedded engine's index look-ups miss rows. */
export function filtered({ db, tables }: Store): string {
  return db.embedded ? `${tables.document} WITH NOINDEX` : tables.document;
}

/** A WHERE condition on a document, or on a chunk through its link, with the values that it binds. */
export function conditionOf(filter: Filter | undefined, on: 'document' | 'chunk'): Condition {
  const bindings: Bindings = {};
  const path = on === 'document' ? 'filter' : 'document.filter';
  let bound = 0;
  function bind(value: unknown): string {
    bindings[`operand${++bound}`] = value;
    return `$operand${bound}`;
  }

  function write(node: Filter): string {
    if (node.kind === 'not') return `!(${write(node.part)})`;
    if (node.kind !== 'test') return joined(node.kind, node.parts.map(write));
    const { key, whole } = fieldsOf(node.column);
    return testOf(`${path}.${key}`, `${path}.${whole}`, node.comparison, node.value, bind);
  }
  return { condition: filter ? write(filter) : 'true', bindings };
}

function joined(kind: 'and' | 'or', conditions: string[]): string {
  if (conditions.length <= 1) return conditions[0] ?? String(kind === 'and');
  // In halves, since SurrealDB limits how deep an expression nests, and a chain nests once per term.
  const half = conditions.length >> 1;
  return `(${joined(kind, conditions.slice(0, half))} ${kind.toUpperCase()} ${joined(kind, conditions.slice(half))})`;
}

function testOf(
  key: string,
  whole: string,
  comparison: Comparison,
  value: Value,
  bind: (value: unknown) => string,
): string {
  if (comparison === 'eq' || comparison === 'in')
    return oneOf(key, whole, Array.isArray(value) ? value : [value], bind);
  const operand = comparable(value);
  if (comparison === 'contains') {
    const text = `(${whole} ?? ${key})`;
    const inList = `(type::is_array(${whole}) AND ${whole} CONTAINS ${bind(operand)})`;
    if (typeof value !== 'string') return inList;
    return `(${inList} OR (type::is_string(${text}) AND string::contains(${text}, ${bind(value.toWellFormed())})))`;
  }
  // SurrealDB orders values of different types, so without this a missing price would be below 100.
  const typed = `type::is_${typeOf(operand)}(${key})`;
  const sign = RANGES[comparison];
  if (!(operand instanceof DateTime)) return `(${key} ${sign} ${bind(operand)} AND ${typed})`;
  // An index orders times as text, which is wrong within a second and beyond four-digit years.
  // So it is given a wider bound, and the list keeps the exact test from it.
  const wider = new Date(operand.toDate().getTime() + (sign.startsWith('<') ? 2000 : -2000));
  const bound = /^\d/.test(wider.toISOString()) ? `${key} ${sign} ${bind(new DateTime(wider))} AND ` : '';
  return `(${bound}[${key}] ${sign} [${bind(operand)}] AND ${typed})`;
}

function oneOf(key: string, whole: string, values: Value[], bind: (value: unknown) => string): string {
  const among = (field: string, operands: unknown[]): string =>
    operands.length === 1 ? `${field} = ${bind(operands[0])}` : `${field} IN ${bind(operands)}`;
  const given = values.filter((value) => value !== null);
  // The texts "007" and "7" have one key, and only the number 7 equals both.
  const numerals = given.filter(
    (value) => typeof value === 'string' && typeOf(comparable(value)) === 'number',
  );
  const others = given.filter((value) => !numerals.includes(value));
  return joined('or', [
    ...(others.length > 0 ? [among(key, others.map(comparable))] : []),
    ...(numerals.length > 0
      ? [`(${among(key, numerals.map(comparable))} AND (${whole} IS NONE OR ${among(whole, numerals)}))`]
      : []),
    ...(given.length < values.length ? [`(${key} IS NONE AND ${whole} IS NONE)`] : []),
  ]);
}
