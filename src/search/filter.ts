import { isNumber, isObject, type Value } from '../common/json.js';
import type { Comparison, Filter } from '../store/filter.js';
import { InvalidSearch } from './request.js';

const isScalar = (value: Value): boolean => !isObject(value) && !Array.isArray(value);
const isOrdered = (value: Value): boolean => isNumber(value) || typeof value === 'string';

const SCALAR = { accepts: isScalar, expected: 'one value' };
const ORDERED = { accepts: isOrdered, expected: 'a number, date or text' };

const OPERANDS: Record<Comparison, { accepts: (value: Value) => boolean; expected: string }> = {
  eq: SCALAR,
  ne: SCALAR,
  lt: ORDERED,
  lte: ORDERED,
  gt: ORDERED,
  gte: ORDERED,
  in: { accepts: (value) => Array.isArray(value) && value.every(isScalar), expected: 'a list of values' },
};

/** Reads `{column: value}` and `{column: {comparison: value}}`. Throws InvalidSearch. */
export function parseFilter(filter: Value | undefined, metadata: string[]): Filter {
  if (filter === undefined || filter === null) return [];
  if (!isObject(filter)) throw new InvalidSearch('filter: must be an object, like {"price": {"lt": 100}}');

  return Object.entries(filter).flatMap(([column, test]) => {
    if (!metadata.includes(column)) {
      throw new InvalidSearch(
        `filter: "${column}" is not in spec.document.metadata, which has ${metadata.join(', ') || 'no columns'}`,
      );
    }
    return Object.entries(isObject(test) ? test : { eq: test }).map(([name, value]) => {
      if (!Object.hasOwn(OPERANDS, name)) {
        throw new InvalidSearch(
          `filter.${column}: "${name}" is not one of ${Object.keys(OPERANDS).join(', ')}`,
        );
      }
      const comparison = name as Comparison;
      const { accepts, expected } = OPERANDS[comparison];
      if (!accepts(value)) throw new InvalidSearch(`filter.${column}.${name}: must be ${expected}`);
      return { column, comparison, value };
    });
  });
}
