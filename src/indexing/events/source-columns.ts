import type { SeenColumns } from '../../api/seen-columns.js';
import { BadInput } from '../../common/errors.js';
import type { Change } from '../documents/merge.js';
import type { SourceColumns, SourceEvent } from './event.js';

/** Its names are kept, since they show a misspelt key or version column. */
class RejectedRow extends BadInput {
  constructor(
    { reason, message, detail }: BadInput,
    readonly sent: SourceColumns,
  ) {
    super(reason, message, detail);
  }
}

/** The event for the change that `decode` gives. `sent` is noted on it, or on the BadInput that is thrown. */
export function withSourceColumns(sent: SourceColumns, decode: () => Change): SourceEvent {
  try {
    return { kind: 'change', ...decode(), sent };
  } catch (error) {
    throw error instanceof BadInput ? new RejectedRow(error, sent) : error;
  }
}

/** Adds the event's columns to `seen`, if it came of a row. */
export function recordSourceColumns(seen: SeenColumns, event: SourceEvent | BadInput): void {
  const change = event instanceof BadInput || event.kind !== 'change' ? undefined : event;
  const sent = event instanceof RejectedRow ? event.sent : change?.sent;
  if (!sent) return;
  seen.add(sent.names, (name) => change?.row.cells.get(name)?.value);
  if (sent.trimmed) seen.complete = false;
}
