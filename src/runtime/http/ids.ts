import type { DocumentSpec } from '../../api/document.js';
import { BadInput, orBadInput } from '../../common/errors.js';
import { parseJson, type ValueObject } from '../../common/json.js';
import { InvalidRequest } from '../../search/request.js';
import type { Key } from '../documents/key.js';
import { ColumnReader } from '../events/columns.js';

/** The key columns that an id stands for. Throws InvalidRequest. */
export function keyColumnsOf({ key }: DocumentSpec, id: string): ValueObject {
  const parts = key.length === 1 ? [id] : orBadInput(() => parseJson(id));
  if (!Array.isArray(parts) || parts.length !== key.length)
    throw new InvalidRequest(`id: must be a JSON array of the values of ${key.join(', ')}`);
  return Object.fromEntries(key.map((column, index) => [column, parts[index] ?? null]));
}

/** Throws InvalidRequest. */
export function keyOfId(document: DocumentSpec, table: string, id: string): Key {
  const key = orBadInput(() => new ColumnReader(document, 'plain').key(table, keyColumnsOf(document, id)));
  if (key instanceof BadInput) throw new InvalidRequest(`id: ${key.describe()}`);
  return key;
}
