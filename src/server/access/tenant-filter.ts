import type { Filter } from '../../common/filters/operators.js';
import { HttpError } from '../../common/http/errors.js';
import { getField, type Value, type ValueObject } from '../../common/json.js';
import { lookUpPath } from '../../common/paths.js';

const MAX_CLAIM_VALUES = 1000;

/**
 * The documents that a token may see: those in which each column shares a value with its claim. A claim that is
 * missing or empty shares none. Undefined if no column is mapped. Throws HttpError.
 */
export function buildTenantFilter(mapping: Record<string, string>, claims: ValueObject): Filter | undefined {
  const parts = Object.entries(mapping).map(([column, claim]): Filter => {
    const found = lookUpPath((name) => getField(claims, name), claim);
    const operands = [...new Set((Array.isArray(found) ? found : [found]).flatMap(toOperand))].sort();
    if (operands.length > MAX_CLAIM_VALUES)
      throw new HttpError(403, `the token's claim "${claim}" has more than ${MAX_CLAIM_VALUES} values`);
    return { kind: 'or', parts: operands.length > 0 ? [{ kind: 'in', column, operands }] : [] };
  });
  return parts.length > 0 ? { kind: 'and', parts } : undefined;
}

/** Always a text, since the number 7 would equal the tenant "007". A number that JSON has rounded may be another's. */
function toOperand(value: Value | undefined): string[] {
  if (typeof value === 'string') return value === '' ? [] : [value];
  return typeof value === 'boolean' || (typeof value === 'number' && Number.isSafeInteger(value))
    ? [String(value)]
    : [];
}
