import { specSchema } from '../../api/pipeline.js';
import { BadInput, UserError } from '../../common/errors.js';
import { isObject } from '../../common/json.js';
import { ANY_COLUMNS } from '../match-column-names.js';
import { readRows } from '../read-rows.js';

const SAMPLED_ROWS = 50;

/** Whether most of a text file's first lines are rows of several columns. Prose has commas too, but not in step. */
export async function looksLikeTable(path: string, encoding: string | undefined): Promise<boolean> {
  let [rows, others] = [0, 0];
  try {
    for await (const { value } of readRows(path, specSchema.parse({}), { encoding }, ANY_COLUMNS)) {
      const names = value instanceof BadInput || !isObject(value) ? [] : Object.keys(value);
      // A column's name is no sentence.
      if (names.length > 1 && !names.some((name) => /\p{Ll}{4}[.!]$/u.test(name))) rows++;
      // The encoding says nothing of the shape, and the reader of rows names the fix.
      else if (!(value instanceof BadInput && value.reason === 'invalid-encoding')) others++;
      if (rows + others === SAMPLED_ROWS) break;
    }
  } catch (error) {
    if (!(error instanceof UserError) || error.message.includes('--encoding')) throw error;
  }
  return rows > others * 2;
}
