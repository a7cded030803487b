import { toSortableNumber } from '../../common/numbers.js';

/** What gives the order: the database's log, `spec.source.versionColumn`, or arrival at a single consumer. */
export type PositionKind = 'log' | 'version' | 'arrival';

/**
 * When a change happened at the source, relative to the other changes to its row.
 *
 * A log or version position is read from the event itself, so it is the same however late the event is delivered, how
 * often, and to which replica. Merging compares only positions, which is why the order of delivery does not matter.
 * Events that carry neither are numbered as they arrive, and need a single active consumer.
 *
 * Positions are stored, so the encodings here must never change.
 */
export interface Position {
  /** `spec.source.epoch`. It is raised when the source's log starts over, and a later epoch always wins. */
  epoch: number;
  kind: PositionKind;
  /** Encoded so that, within an epoch, the later change sorts later as text. */
  order: string;
  /** Set where the log alone cannot order a snapshot and the transaction after it. */
  edge?: SnapshotEdge;
}

export interface SnapshotEdge {
  role: 'snapshot' | 'first-transaction';
  /** Debezium's run id, which sorts by time. */
  run?: string;
  timeMs: number;
}

/** A commit that follows a snapshot has been seen stamped up to 0.3 s before it. */
const CLOCK_SLACK_MS = 2000;

/** Positive if `a` is later, negative if `b` is, and zero if they are the same position. */
export function comparePositions(a: Position, b: Position): number {
  if (a.epoch !== b.epoch) return a.epoch - b.epoch;
  if (followsSnapshot(a.edge, b.edge)) return 1;
  if (followsSnapshot(b.edge, a.edge)) return -1;
  return a.order < b.order ? -1 : Number(a.order > b.order);
}

/**
 * The first transaction after a snapshot names no earlier commit, and if it was open across the snapshot its
 * own log position is the smaller. It must still beat that snapshot, and lose to a later one.
 */
function followsSnapshot(change: SnapshotEdge | undefined, snapshot: SnapshotEdge | undefined): boolean {
  if (change?.role !== 'first-transaction' || snapshot?.role !== 'snapshot') return false;
  if (change.run !== undefined && snapshot.run !== undefined && change.run <= snapshot.run) {
    return change.run === snapshot.run;
  }
  return change.timeMs >= snapshot.timeMs - CLOCK_SLACK_MS;
}

/** A position that beats this one, and loses to every real change after it. */
export function toPositionJustAfter({ epoch, kind, order }: Position): Position {
  return { epoch, kind, order: `${order}~` };
}

/** The order of arrival. Each batch, or each `ragctl run`, takes its `turn` from a counter in the store, and `index` counts within it. */
export interface Arrival {
  turn: number;
  index: number;
}

export function buildArrivalPosition(epoch: number, { turn, index }: Arrival): Position {
  return { epoch, kind: 'arrival', order: `${toFixedWidthHex(turn)}.${toFixedWidthHex(index)}` };
}

export function isSameTurn(a: Position, b: Position): boolean {
  return a.kind === 'arrival' && a.epoch === b.epoch && a.order.split('.')[0] === b.order.split('.')[0];
}

/**
 * Among messages of one version a delete wins, and then the larger digest: an arbitrary choice, but the same
 * in every order of arrival. Undefined if the version is not a number.
 */
export function buildVersionPosition(
  epoch: number,
  version: string,
  deleted: boolean,
  digest: string,
): Position | undefined {
  const order = toSortableNumber(version);
  return order === undefined
    ? undefined
    : { epoch, kind: 'version', order: `${order} ${Number(deleted)}${digest}` };
}

/** Of one version, a patch comes after every whole row and before a delete. */
export function toPatchPosition(position: Position): Position {
  return { ...position, order: position.order.replace(/ 0(?=\w*$)/, ' 0z') };
}

/** Sixteen hex digits, so that text order is number order. */
export function toFixedWidthHex(number: number | bigint): string {
  return number.toString(16).padStart(16, '0');
}
