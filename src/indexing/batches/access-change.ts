import { getField, readObject, type Value, writeJson } from '../../common/json.js';
import { type DocumentContent, isShown } from '../../store/documents/document-record.js';

export interface AccessChange {
  /** Someone may now see the document who could not. */
  grants: boolean;
  revokes: boolean;
}

/** How a write changes the metadata columns that say who may see a document. */
export function compareAccess(
  stored: DocumentContent | undefined,
  written: DocumentContent,
  columns: string[],
): AccessChange {
  if (columns.length === 0 || !stored || !isShown(stored)) return { grants: false, revokes: false };
  const [before, after] = [listRights(stored, columns), listRights(written, columns)];
  return {
    grants: [...after].some((right) => !before.has(right)),
    revokes: [...before].some((right) => !after.has(right)),
  };
}

function listRights({ metadata }: DocumentContent, columns: string[]): Set<string> {
  const values = readObject(metadata);
  const flatten = (value: Value): Value[] =>
    Array.isArray(value) ? value.flatMap(flatten) : value === null ? [] : [value];
  return new Set(
    columns.flatMap((name) =>
      flatten(getField(values, name) ?? null).map((value) => writeJson([name, value])),
    ),
  );
}
