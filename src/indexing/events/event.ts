import type { Value } from '../../common/json.js';
import type { Key } from './key.js';
import type { Arrival, Position } from './position.js';
import type { Row } from './row.js';

export interface Message {
  routingKey: string;
  headers: Record<string, unknown>;
  /** Null for a tombstone in a file. */
  body: Uint8Array | string | null;
}

/** What the consumer knows about a message when it takes it: the parts of a position that the message lacks. */
export interface Stamp {
  epoch: number;
  /** Absent where several replicas consume at once, so that arrival means nothing. */
  arrival?: Arrival;
}

export type SkipReason =
  'tombstone' | 'heartbeat' | 'transaction' | 'logical-message' | 'schema-change' | 'other-table';

/** The names of a row's columns as the source sent them, before exclusions. */
export interface SourceColumns {
  names: string[];
  /** The source may have been configured to leave out the excluded columns. */
  trimmed: boolean;
}

/** An insert, update, delete or snapshot read of one row. */
export interface Change {
  key: Key;
  position: Position;
  row: Row;
  /** A JSON merge patch of the row's columns. `row` then says nothing: it is a tombstone of the lowest rank. */
  patch?: ReadonlyMap<string, Value>;
  /** A primary-key change arrives as a delete and a create. Both carry this, so either can come first. */
  move?: { from: Key; to: Key };
  /** The row is sent again on purpose, so text that the model refused gets another try. */
  retry?: boolean;
  /** When the source committed it, in milliseconds. A snapshot's row has none. */
  committedAt?: number;
  /** It is one of a whole table's rows, from a snapshot or a file. */
  snapshot?: boolean;
}

export interface Truncate {
  table: string;
  position: Position;
}

/** A `change` is of a document's own row, and `related` of a row that only relations use. */
export type SourceChange =
  ({ kind: 'change'; sent?: SourceColumns } & Change) | ({ kind: 'related' } & Change);

export type SourceEvent =
  SourceChange | ({ kind: 'truncate' } & Truncate) | { kind: 'skip'; what: SkipReason };
