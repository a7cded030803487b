import { buildDeclaredConversions } from '../api/column-types.js';
import type { PipelineSpec } from '../api/pipeline.js';
import { type Convert, toBoolean } from '../common/convert-values.js';
import { BadInput } from '../common/errors.js';
import { getField, type Value, type ValueObject, writeJson } from '../common/json.js';
import {
  type FileConventions,
  getTypedColumns,
  isNumeric,
  isTemporal,
  type Locale,
  normalizeValue,
} from './normalize-values.js';

/** Normalizes text in the number and date columns of one file's JSON rows, as for CSV. The function throws BadInput. */
export function createJsonRowNormalizer(
  { document, source }: PipelineSpec,
  locale: Locale,
): (row: ValueObject) => ValueObject {
  const { key } = document;
  const columns = [...getTypedColumns(document)].filter(([, type]) => isNumeric(type) || isTemporal(type));
  const keyColumns = columns.filter(([name]) => key.includes(name));
  const conversions = buildDeclaredConversions('plain');
  const conventions: FileConventions = { continental: false };

  return (row) => {
    let result = row;
    // Nothing but the key of a delete is read.
    const deleted = toBoolean(getField(row, source.deletedColumn) ?? null);
    for (const [name, type] of deleted ? keyColumns : columns) {
      const normalize = (value: Value): Value => {
        if (Array.isArray(value)) return value.map(normalize);
        return typeof value === 'string' ? normalizeValue(name, value, type, locale, conventions) : value;
      };
      const written = getField(row, name) ?? null;
      const normalized = normalize(written);
      if (normalized === written) continue;
      if (key.includes(name)) checkSameKey(name, written, normalized, conversions[type].convert);
      result = { ...result, [name]: normalized };
    }
    return result;
  };
}

/** A key that is valid as it is written may name a stored document, and must not come to name another. */
function checkSameKey(name: string, written: Value, normalized: Value, convert: Convert): void {
  const asWritten = convert(written);
  if (asWritten === undefined || writeJson(asWritten) === writeJson(convert(normalized) ?? null)) return;
  throw new BadInput(
    'invalid-key',
    `the key column "${name}" can be read in two ways; write it as a JSON number`,
    writeJson(written),
  );
}
