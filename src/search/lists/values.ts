import { getField, isObject, type ValueObject } from '../../common/json.js';
import { toSortableNumber } from '../../common/numbers.js';

/** A longer text is no category, and is sorted by its start. */
export const MAX_TEXT_LENGTH = 500;

export type Scalar = string | number | boolean;

/** The metadata of the matches' documents, by id. */
export type MetadataById = ReadonlyMap<string, ValueObject>;

/** A column's value, or its list's elements, without nulls and objects. */
export function listScalars(metadata: ValueObject, column: string): Scalar[] {
  const value: unknown = getField(metadata, column) ?? null;
  const elements: unknown[] = Array.isArray(value) ? value.flat(Infinity) : [value];
  return elements.filter((one): one is Scalar => one !== null && !isObject(one as ValueObject));
}

/** A text that is written as a number counts as one, as it does in a filter. */
export function listNumbers(metadata: ValueObject, column: string): number[] {
  return listScalars(metadata, column)
    .filter((one) => typeof one === 'number' || (typeof one === 'string' && toSortableNumber(one)))
    .map(Number)
    .filter(Number.isFinite);
}
