import type { DocumentSpec } from '../../api/spec/document.js';
import { BadInput, catchBadInput } from '../../common/errors.js';
import { parseJson, type ValueObject } from '../../common/json.js';
import { InvalidRequest } from '../../search/request.js';
import { ColumnReader } from './column-reader.js';
import type { Key } from './key.js';

/** The key columns that an id stands for. Throws InvalidRequest. */
export function parseKeyColumns({ key }: DocumentSpec, id: string): ValueObject {
  const parts = key.length === 1 ? [id] : catchBadInput(() => parseJson(id));
  if (!Array.isArray(parts) || parts.length !== key.length)
    throw new InvalidRequest(`id: must be a JSON array of the values of ${key.join(', ')}`);
  return Object.fromEntries(key.map((column, index) => [column, parts[index] ?? null]));
}

/** Throws InvalidRequest. */
export function parseDocumentId(document: DocumentSpec, table: string, id: string): Key {
  const key = catchBadInput(() =>
    new ColumnReader(document, 'plain').readKey(table, parseKeyColumns(document, id)),
  );
  if (key instanceof BadInput) throw new InvalidRequest(`id: ${key.describe()}`);
  return key;
}
