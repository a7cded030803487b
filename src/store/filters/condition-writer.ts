import type { ColumnTest, Filter } from '../../common/filters/operators.js';
import type { Bindings } from '../client/connection.js';
import { toFilterFields } from './encode-metadata.js';
import type { KeyRange } from './index-key-ranges.js';

/** What the parts of one condition share: the path to the document, and the bound values. */
export class ConditionWriter {
  readonly bindings: Bindings = {};
  #bound = 0;

  /** `document` is what goes before the name of a document's field. */
  constructor(readonly document: string) {}

  bind(value: unknown): string {
    this.bindings[`operand${++this.#bound}`] = value;
    return `$operand${this.#bound}`;
  }

  fields(column: string): ReturnType<typeof toFilterFields> {
    const { comparables, key, whole } = toFilterFields(column);
    const path = `${this.document}filter`;
    return { comparables: `${path}.${comparables}`, key: `${path}.${key}`, whole: `${path}.${whole}` };
  }

  writeIsNull(column: string): string {
    const { key, whole } = this.fields(column);
    return `(${key} IS NONE AND ${whole} IS NONE)`;
  }

  writeInRange(column: string, { from, to }: KeyRange): string {
    const { key } = this.fields(column);
    return and([`${key} >= ${this.bind(from)}`, ...(to === undefined ? [] : [`${key} <= ${this.bind(to)}`])]);
  }
}

/** SurrealDB parses brackets 20 deep. The rest is for one more level of a filter, and the statement around it. */
const MAX_NESTING = 7;
/** It also limits an expression's depth, which grows with each term of a chain. */
const MAX_CHAIN = 5;

/**
 * An expression whose value is the filter's. `write` writes each test, and is told whether an odd number
 * of negations lie above it.
 */
export function writeFilter(filter: Filter, write: (test: ColumnTest, negated: boolean) => string): string {
  const statements: string[] = [];
  function writePart(part: Filter, negated: boolean): string {
    const written = writeNode(part, negated);
    if (measureNesting(written) <= MAX_NESTING) return written;
    const name = `$part${statements.length}`;
    statements.push(`LET ${name} = ${written}`);
    return name;
  }
  function writeNode(node: Filter, negated: boolean): string {
    if (node.kind === 'not') return `!(${writePart(node.part, !negated)})`;
    if (node.kind !== 'and' && node.kind !== 'or') return write(node, negated);
    const [only, ...others] = node.parts;
    if (only && others.length === 0) return writeNode(only, negated);
    const parts = node.parts.map((part) => writePart(part, negated));
    return join(node.kind, parts);
  }
  const value = writeNode(filter, false);
  // The server plans a block anew for each row, so there is one only where it is needed.
  return statements.length === 0 ? value : `{ ${[...statements, value].join('; ')} }`;
}

function measureNesting(expression: string): number {
  let [depth, deepest] = [0, 0];
  for (const [bracket] of expression.matchAll(/[()[\]{}]/g))
    deepest = Math.max(deepest, (depth += '([{'.includes(bracket) ? 1 : -1));
  return deepest;
}

export const and = (conditions: string[]): string => join('and', conditions);
export const or = (conditions: string[]): string => join('or', conditions);

function join(kind: 'and' | 'or', conditions: string[]): string {
  if (conditions.length <= 1) return conditions[0] ?? String(kind === 'and');
  const size = Math.ceil(conditions.length / MAX_CHAIN);
  const groups: string[] = [];
  for (let at = 0; at < conditions.length; at += size)
    groups.push(join(kind, conditions.slice(at, at + size)));
  return `(${groups.join(` ${kind.toUpperCase()} `)})`;
}
