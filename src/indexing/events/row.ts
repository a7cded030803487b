import type { Value, ValueObject } from '../../common/json.js';
import { lookUpPath } from '../../common/paths.js';
import { comparePositions, type Position } from './position.js';

/**
 * How new a value is. Merging keeps the value with the higher rank, whichever arrived first.
 *
 * A rank is usually `[position]`: that of the event that set the value. If the row's primary key changes at position
 * 20, a value that was set at 10 gets `[20, 10]` under the new key. Ranks compare item by item, and a rank beats the
 * longer ranks that start with it:
 *
 *     [15]  <  [20, 10]  <  [20, 12]  <  [20]  <  [25]
 *
 * So the values that a row brings along keep their own order, beat those of an earlier row with the new key, and lose
 * to the key change's own event. `lowest` and `highest` sort below and above every position.
 */
export type Rank = readonly (Position | 'lowest' | 'highest')[];

/** One column of a row. Each has a rank of its own, since an update may leave out a large value that it did not change. */
export interface Cell {
  rank: Rank;
  /** Undefined while the value is not known. */
  value: Value | undefined;
  /** The value is bytes in base64, by the event's schema. */
  binary?: true;
  /** It is a relation, and no column of the source's. */
  joined?: true;
}

/**
 * What is known of one source row. A single event is a Row, and so is the result of merging many. That is why
 * applying an event is just merging two Rows: see documents/merge.ts.
 */
export interface Row {
  /** The newest event's rank. That event decides whether the row exists and which columns it has. */
  rank: Rank;
  /** False for a tombstone. */
  live: boolean;
  cells: ReadonlyMap<string, Cell>;
}

/** A row's values. `binary` names those that are bytes, and so only look like text, and `joined` the relations. */
export type RowValues = ReadonlyMap<string, Value> & {
  binary?: ReadonlySet<string>;
  joined?: ReadonlySet<string>;
};

/** Positive if `a` is newer, negative if `b` is, and zero if they are equal. */
export function compareRanks(a: Rank, b: Rank): number {
  for (let depth = 0; ; depth++) {
    const [left, right] = [a[depth], b[depth]];
    if (left === undefined || right === undefined) return b.length - a.length;
    const order =
      typeof left === 'string' || typeof right === 'string'
        ? toSentinelOrder(left) - toSentinelOrder(right)
        : comparePositions(left, right);
    if (order !== 0) return order;
  }
}

function toSentinelOrder(step: Rank[number]): number {
  return step === 'lowest' ? -1 : Number(step === 'highest');
}

/**
 * The Row of an insert, update or snapshot read.
 *
 * `undefined` stands for a large (TOAST) value that the source left out as unchanged. It gets the lowest rank, so that
 * the real value wins whenever it arrives. If the row was `created` by this event, the value must not come from an
 * earlier row with the same key, so it ranks above everything before this position.
 */
export function buildLiveRow(
  position: Position,
  columns: ReadonlyMap<string, Value | undefined>,
  created: boolean,
  binary: string[] = [],
): Row {
  const rank = [position];
  const unchanged: Rank = created ? [position, 'lowest'] : ['lowest'];
  const cells = new Map<string, Cell>();
  for (const [name, value] of columns) {
    const cell: Cell = { rank: value === undefined ? unchanged : rank, value };
    if (typeof value === 'string' && binary.includes(name)) cell.binary = true;
    cells.set(name, cell);
  }
  return { rank, live: true, cells };
}

/** The Row of a delete. It keeps the rank, so that an older event that arrives late cannot bring the row back. */
export function buildTombstone(rank: Rank): Row {
  return { rank, live: false, cells: new Map() };
}

/** Names match in any letter case. Returns the same object if there is nothing to omit. */
export function omitColumns(row: Row, excluded: string[]): Row {
  if (excluded.length === 0) return row;
  const names = new Set(excluded.map((name) => name.toLowerCase()));
  const kept = [...row.cells].filter(([name]) => !names.has(name.toLowerCase()));
  return kept.length === row.cells.size ? row : { ...row, cells: new Map(kept) };
}

/** Sorted by name, so that the result does not depend on the source's order of columns. */
export function getKnownColumns(row: Row): Map<string, Value> & RowValues {
  const columns = new Map<string, Value>();
  for (const name of [...row.cells.keys()].sort()) {
    const value = row.cells.get(name)?.value;
    if (value !== undefined) columns.set(name, value);
  }
  const binary = listBinaryColumns(row);
  const joined = [...row.cells].flatMap(([name, cell]) => (cell.joined ? [name] : []));
  return Object.assign(
    columns,
    binary.length > 0 && { binary: new Set(binary) },
    joined.length > 0 && { joined: new Set(joined) },
  );
}

export function listBinaryColumns(row: Row): string[] {
  return [...row.cells].flatMap(([name, cell]) => (cell.binary ? [name] : [])).sort();
}

function isComplete(row: Row): boolean {
  return [...row.cells.values()].every((cell) => cell.value !== undefined);
}

/** A row is `incomplete` while no event has given one of its columns' values. */
export function getRowState(row: Row): 'live' | 'incomplete' | 'deleted' {
  return !row.live ? 'deleted' : isComplete(row) ? 'live' : 'incomplete';
}

export function pickMetadata(row: Row, names: string[]): ValueObject {
  const getColumn = (name: string): Value | undefined => row.cells.get(name)?.value;
  return row.live ? Object.fromEntries(names.map((name) => [name, lookUpPath(getColumn, name) ?? null])) : {};
}
