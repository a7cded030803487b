import { BadInput } from '../common/errors.js';
import { isObject } from '../common/json.js';
import type { FileRecord } from './record.js';

/** As `document.key`, this stands for a row's number, for files in which nothing else identifies a row. */
export const ROW_NUMBER = '__row';

/** A bad row takes a number too, so that mending it moves no other. A row that has the column keeps its own. */
export async function* numberRows(
  records: AsyncIterable<FileRecord>,
  counter = { last: 0 },
): AsyncGenerator<FileRecord> {
  for await (const record of records) {
    const [number, { value }] = [++counter.last, record];
    if (value instanceof BadInput || !isObject(value)) yield record;
    else yield { ...record, value: { [ROW_NUMBER]: number, ...value } };
  }
}
