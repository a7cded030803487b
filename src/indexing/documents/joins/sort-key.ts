import type { JoinStep } from '../../../api/relations.js';
import { toComparable } from '../../../common/filters/comparable-values.js';
import { type Value, writeJson } from '../../../common/json.js';
import type { Row } from '../../events/row.js';

/** A sort key is part of an id, so only this much of a value counts. */
const MAX_SORTED_BYTES = 128;

/** ASCII whose order is the step's `orderBy`. As in PostgreSQL, null counts as the greatest value. */
export function toSortKey({ orderBy }: JoinStep, row: Row): string {
  return orderBy
    .map(({ column, descending }) => {
      const text = toAscending(row.cells.get(column)?.value ?? null);
      const bytes = Buffer.from(text.slice(0, MAX_SORTED_BYTES + 1)).subarray(0, MAX_SORTED_BYTES + 1);
      // The end mark decides where one value is the start of another.
      return descending
        ? `${Buffer.from(bytes.map((byte) => 255 - byte)).toString('hex')}~`
        : `${bytes.toString('hex')}.`;
    })
    .join('');
}

/** A text that is a number or a time sorts as one, since CSV has nothing but text. */
function toAscending(value: Value): string {
  if (value === null) return '3';
  // "Nan" is more often a name.
  const { number, time } = typeof value === 'string' && /^[Nn]an$/.test(value) ? {} : toComparable(value);
  const typed = number ?? time;
  return typed === undefined ? `2${typeof value === 'string' ? value : writeJson(value)}` : `1${typed}`;
}
