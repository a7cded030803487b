import type { PipelineSpec } from '../api/pipeline.js';
import { BadInput } from '../common/errors.js';
import { getField, type Value, type ValueObject, writeJson } from '../common/json.js';
import { buildDeclaredConversions } from '../api/column-types.js';
import { type Convert, toBoolean } from '../common/convert-values.js';
import {
  type FileConventions,
  isNumeric,
  isTemporal,
  type Locale,
  normalizeValue,
  getTypedColumns,
} from './normalize-values.js';

/** For one file: rewrites the texts in JSON rows' number and date columns as those of CSV are. It throws BadInput. */
export function createJsonRowNormalizer(
  { document, source }: PipelineSpec,
  locale: Locale,
): (row: ValueObject) => ValueObject {
  const { key } = document;
  const columns = [...getTypedColumns(document)].filter(([, type]) => isNumeric(type) || isTemporal(type));
  const keyColumns = columns.filter(([name]) => key.includes(name));
  const conversions = buildDeclaredConversions('plain');
  const habits: FileConventions = { continental: false };

  return (row) => {
    let result = row;
    // Nothing but the key of a delete is read.
    const deleted = toBoolean(getField(row, source.deletedColumn) ?? null);
    for (const [name, type] of deleted ? keyColumns : columns) {
      const respell = (value: Value): Value => {
        if (Array.isArray(value)) return value.map(respell);
        return typeof value === 'string' ? normalizeValue(name, value, type, locale, habits) : value;
      };
      const written = getField(row, name) ?? null;
      const standard = respell(written);
      if (standard === written) continue;
      if (key.includes(name)) checkSameKey(name, written, standard, conversions[type].convert);
      result = { ...result, [name]: standard };
    }
    return result;
  };
}

/** A key that is valid as it is written may name a stored document, and must not come to name another. */
function checkSameKey(name: string, written: Value, standard: Value, convert: Convert): void {
  const asWritten = convert(written);
  if (asWritten === undefined || writeJson(asWritten) === writeJson(convert(standard) ?? null)) return;
  throw new BadInput(
    'invalid-key',
    `the key column "${name}" can be read in two ways; write it as a JSON number`,
    writeJson(written),
  );
}
