import type { SeenColumns } from '../../api/seen-columns.js';
import { BadInput } from '../../common/errors.js';
import type { Change, SourceColumns, SourceEvent } from './event.js';

/** A rejected row keeps its column names, since they can reveal a misspelt key or version column. */
class RejectedRow extends BadInput {
  constructor(
    { reason, message, detail }: BadInput,
    readonly sent: SourceColumns,
  ) {
    super(reason, message, detail);
  }
}

/** Runs `decode`, and attaches the source's column names to the event, or to the BadInput that it throws. */
export function withSourceColumns(sent: SourceColumns, decode: () => Change): SourceEvent {
  try {
    return { kind: 'change', ...decode(), sent };
  } catch (error) {
    throw error instanceof BadInput ? new RejectedRow(error, sent) : error;
  }
}

/** Adds the event's columns to `seen`, if the event is a row's. */
export function recordSourceColumns(seen: SeenColumns, event: SourceEvent | BadInput): void {
  const change = event instanceof BadInput || event.kind !== 'change' ? undefined : event;
  const sent = event instanceof RejectedRow ? event.sent : change?.sent;
  if (!sent) return;
  seen.add(sent.names, (name) => change?.row.cells.get(name)?.value);
  if (sent.trimmed) seen.complete = false;
}
