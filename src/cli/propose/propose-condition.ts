import type { Where } from '../../api/condition.js';
import { getField } from '../../common/json.js';
import { toWords } from '../../files/guess/column-names.js';
import type { Column } from '../../postgres/describe-table.js';
import type { TableSample } from './sample-table.js';

const REMOVED_AT = /^(deleted|archived|removed|discarded|trashed) (at|on|date|time)$/;
const HIDDEN = /^(is )?(deleted|archived|removed|hidden|draft|disabled)$/;
const SHOWN = /^(is )?(published|active|visible|approved|enabled)$/;
const STATUS = /^(status|state)$/;
const SHOWN_STATUS = /^(published|active|live|approved)$/i;

/** The rows that the columns' names mark as fit to show. Undefined if no column does. */
export function proposeCondition({ table, rows }: TableSample): Where | undefined {
  const tests = table.columns
    .filter(({ generated, list }) => !generated && !list)
    .flatMap((column) => {
      const test = proposeTest(column, rows);
      return test === undefined ? [] : [[column.name, test] as const];
    });
  return tests.length > 0 ? Object.fromEntries(tests) : undefined;
}

function proposeTest({ name, kind, base }: Column, rows: TableSample['rows']): unknown {
  const words = toWords(name);
  // A merge patch would drop a bare null.
  if (REMOVED_AT.test(words) && (kind === 'timestamp' || kind === 'date')) return { in: [null] };
  if (base === 'bool') return HIDDEN.test(words) ? { ne: true } : SHOWN.test(words) || undefined;
  if (!STATUS.test(words)) return undefined;
  return rows
    .map((row) => getField(row, name))
    .find((value) => typeof value === 'string' && SHOWN_STATUS.test(value));
}
