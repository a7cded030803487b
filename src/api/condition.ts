import { shorten } from '../common/errors.js';
import { type Filter, listFilterColumns } from '../common/filters/operators.js';
import { InvalidFilter, isComparison, readFilter } from '../common/filters/read-filter.js';
import { isObject, type Value, type ValueObject } from '../common/json.js';
import { ExactNumber } from '../common/numbers.js';

/** A `where` as a manifest has it: a filter on any column of a row, or on a path into one. */
export type Where = Record<string, unknown>;

const MAX_NAME_LENGTH = 256;
/** Deeper than any filter within its limits. A YAML alias can make an object hold itself. */
const MAX_NESTING = 32;

/** `path` is the field's place in the manifest, with which a message starts. Throws InvalidFilter. */
export function parseCondition(where: Where, path = 'where'): Filter {
  return readFilter(toCanonicalValue(where, path, 0), path, {
    has: isColumn,
    description: `a column's name, which has 1 to ${MAX_NAME_LENGTH} characters`,
  });
}

/** The columns and paths that a valid condition tests. */
export function listConditionColumns(where: Where | undefined): string[] {
  return where ? listFilterColumns(parseCondition(where)) : [];
}

/** As JSON that does not depend on the order of the names, which Kubernetes changes. */
export function serializeCondition(where: Where | undefined): string | undefined {
  return where && JSON.stringify(toCanonicalValue(where, 'where', 0));
}

/** `and`, `or` and `not` name a column only if what follows them is the test of one. */
function isColumn(name: string, test: Value): boolean {
  if (!/^\$?(and|or|not)$/.test(name)) return name !== '' && name.length <= MAX_NAME_LENGTH;
  if (name.startsWith('$') || Array.isArray(test) || test === null) return false;
  return !isObject(test) || Object.keys(test).every(isComparison);
}

/** Sorts the names, and refuses what may not be as its author wrote it. */
function toCanonicalValue(value: unknown, path: string, depth: number): Value {
  if (depth > MAX_NESTING) throw new InvalidFilter(`${path}: is nested too deeply`);
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
  if (typeof value === 'number' || value instanceof ExactNumber)
    throw new InvalidFilter(`${path}: a manifest cannot hold this number exactly; put it in quotes`);
  if (Array.isArray(value))
    return value.map((item: unknown, index) => toCanonicalValue(item, `${path}[${index}]`, depth + 1));
  if (typeof value !== 'object' || Object.getPrototypeOf(value) !== Object.prototype)
    throw new InvalidFilter(`${path}: must be a text, a number, true, false or null`);
  return toCanonicalObject(value as Where, path, depth);
}

function toCanonicalObject(object: Where, path: string, depth: number): ValueObject {
  const names = Object.keys(object).sort();
  // It would pass every row, and it is what a merge patch leaves of {deleted_at: null}.
  if (names.length === 0)
    throw new InvalidFilter(
      `${path}: tests nothing; remove it, or, if a patch has dropped a null from it, write that test as {in: [null]}`,
    );
  return Object.fromEntries(
    names.map((name) => [name, toCanonicalValue(object[name], `${path}.${shorten(name, 80)}`, depth + 1)]),
  );
}
