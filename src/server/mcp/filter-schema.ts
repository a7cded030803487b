import { z } from 'zod';
import type { ColumnType, DocumentSpec } from '../../api/spec/document.js';
import { getField } from '../../common/json.js';

/** Some clients refuse a list of types. A text can stand for a value of any type, as it does in a CSV file. */
function toJsonType(type: ColumnType | undefined): string {
  if (type === 'boolean') return type;
  return type && ['integer', 'decimal', 'number', 'float'].includes(type) ? 'number' : 'string';
}

/**
 * Declares the filters that an agent may write: comparisons of the metadata columns, all of which must hold. It is
 * flat, since many clients cannot follow a recursive schema. The search itself checks a filter, and says what is wrong.
 */
export function buildFilterSchema({ metadata, types }: DocumentSpec): z.ZodType | undefined {
  if (metadata.length === 0) return undefined;
  const properties = metadata.map((name) => {
    const type = getField(types, name);
    const value = { type: toJsonType(type) };
    const bounds =
      type === 'boolean'
        ? {}
        : { lt: value, lte: value, gt: value, gte: value, contains: value, icontains: { type: 'string' } };
    const comparisons = { eq: value, ne: value, in: { type: 'array', items: value }, ...bounds };
    const description =
      type && (/^(date|timestamp)/.test(type) ? 'A date or time, in ISO 8601.' : `Of the type ${type}.`);
    return [
      name,
      { type: 'object', description, properties: comparisons, additionalProperties: false },
    ] as const;
  });
  return z.unknown().meta({
    type: 'object',
    description: 'Keeps to the documents that pass every comparison. A list passes if one of its items does.',
    properties: Object.fromEntries(properties),
    additionalProperties: false,
  });
}
