import type { Change } from '../documents/merge.js';
import type { Arrival, Position } from './position.js';

export interface Message {
  routingKey: string;
  headers: Record<string, unknown>;
  /** Null for a tombstone in a file. */
  body: Uint8Array | string | null;
}

/** What a message's position is made from, where the message does not say. */
export interface Stamp {
  epoch: number;
  /** Absent where several replicas consume at once, so that arrival means nothing. */
  arrival?: Arrival;
}

export type SkipReason = 'tombstone' | 'heartbeat' | 'transaction' | 'logical-message' | 'schema-change';

/** What a row had as it came, before any column was left out. */
export interface SourceColumns {
  names: string[];
  /** Its sender may have been told to leave out the excluded columns. */
  trimmed: boolean;
}

export interface Truncate {
  table: string;
  position: Position;
}

export type SourceEvent =
  | ({ kind: 'change'; sent?: SourceColumns } & Change)
  | ({ kind: 'truncate' } & Truncate)
  | { kind: 'skip'; what: SkipReason };
