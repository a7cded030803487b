import { shorten, UserError } from '../errors.js';
import { isObject, type Value } from '../json.js';
import type { Bound, Filter, Operand } from './operators.js';

const FILTER_LIMITS = { depth: 8, tests: 100, values: 1000 };

const COMPARISONS = 'eq, ne, lt, lte, gt, gte, in, nin, contains, icontains';

export class InvalidFilter extends UserError {}

/** The columns that a filter may test. */
interface Columns {
  has: (name: string, test: Value) => boolean;
  /** Ends the sentence "… is not …", about any other name. */
  description: string;
}

export function isComparison(name: string): boolean {
  return COMPARISONS.split(', ').includes(name.replace(/^\$/, ''));
}

/** Reads the language of filters. Messages call the filter `root`. Throws InvalidFilter. */
export function readFilter(filter: Value, root: string, columns: Columns): Filter {
  let tests = 0;
  const count = (path: string): void => {
    if (++tests > FILTER_LIMITS.tests)
      throw new InvalidFilter(`${path}: a filter has at most ${FILTER_LIMITS.tests} tests`);
  };

  function read(value: Value, path: string, depth: number): Filter {
    if (!isObject(value)) throw new InvalidFilter(`${path}: must be an object, like {"price": {"lt": 100}}`);
    if (depth > FILTER_LIMITS.depth)
      throw new InvalidFilter(`${path}: a filter nests at most ${FILTER_LIMITS.depth} deep`);
    if (Object.keys(value).length === 0) count(path);
    const parts = Object.entries(value).flatMap(([name, inner]): Filter[] => {
      const at = `${path}.${shorten(name, 80)}`;
      // A column may be called "or", so each of the three also has a spelling with "$".
      if (columns.has(name, inner)) return readTests(name, inner, at, count);
      const kind = name.replace(/^\$/, '');
      if (kind === 'not') return [{ kind, part: read(inner, at, depth + 1) }];
      if (kind !== 'and' && kind !== 'or')
        throw new InvalidFilter(`${path}: "${shorten(name, 80)}" is not ${columns.description}`);
      if (!Array.isArray(inner) || inner.length === 0)
        throw new InvalidFilter(`${at}: must be a list of filters`);
      return [{ kind, parts: inner.map((part, index) => read(part, `${at}[${index}]`, depth + 1)) }];
    });
    return { kind: 'and', parts };
  }
  return read(filter, root, 1);
}

function readTests(column: string, test: Value, path: string, count: (path: string) => void): Filter[] {
  const comparisons = Object.entries(isObject(test) ? test : { eq: test });
  if (comparisons.length === 0) throw new InvalidFilter(`${path}: needs one of ${COMPARISONS}`);
  const [tests, bounds]: [Filter[], Bound[]] = [[], []];
  for (const [spelling, value] of comparisons) {
    const name = spelling.replace(/^\$/, '');
    const at = `${path}.${name}`;
    switch (name) {
      case 'eq':
      case 'ne':
      case 'in':
      case 'nin': {
        const part = readMembership(column, value, at, name.endsWith('in'));
        tests.push(name.startsWith('n') ? { kind: 'not', part } : part);
        break;
      }
      case 'lt':
      case 'lte':
      case 'gt':
      case 'gte': {
        const ordered = typeof value === 'boolean' ? null : value;
        bounds.push({ comparison: name, operand: readOperand(ordered, at, 'a number, date or text') });
        break;
      }
      case 'contains':
        tests.push({ kind: 'contains', column, operand: readOperand(value, at, 'one value') });
        break;
      case 'icontains':
        if (typeof value !== 'string') throw new InvalidFilter(`${at}: must be a text`);
        tests.push({ kind: 'icontains', column, operand: value });
        break;
      default:
        throw new InvalidFilter(`${path}: "${shorten(spelling, 80)}" is not one of ${COMPARISONS}`);
    }
    count(path);
  }
  return bounds.length > 0 ? [...tests, { kind: 'range', column, bounds }] : tests;
}

function readMembership(column: string, value: Value, path: string, several: boolean): Filter {
  const expected = several
    ? `a list of up to ${FILTER_LIMITS.values} values`
    : 'one value; for several use "in"';
  const values = several ? value : [value];
  if (!Array.isArray(values) || values.length > FILTER_LIMITS.values)
    throw new InvalidFilter(`${path}: must be ${expected}`);
  const operands = values.filter((one) => one !== null).map((one) => readOperand(one, path, expected));
  const parts: Filter[] = operands.length > 0 ? [{ kind: 'in', column, operands }] : [];
  if (values.includes(null)) parts.push({ kind: 'null', column });
  return { kind: 'or', parts };
}

function readOperand(value: Value, path: string, expected: string): Operand {
  if (value === null || Array.isArray(value) || isObject(value))
    throw new InvalidFilter(`${path}: must be ${expected}`);
  return value;
}
