import type { Value, ValueObject } from '../../common/json.js';
import { comparePositions, type Position } from './position.js';
import type { RowValues } from '../documents/render.js';

/**
 * A position, followed by the rank that the value had under the row's earlier key if it was handed on there.
 * `lowest` and `highest` lie below and above every position. A rank beats the longer ranks that start with it.
 */
export type Rank = readonly (Position | 'lowest' | 'highest')[];

export interface Cell {
  rank: Rank;
  /** Undefined while the value is not known. */
  value: Value | undefined;
  /** The value is bytes in base64, by the event's schema. */
  binary?: true;
}

/** What is known of one row. A single event is a Row too, and `mergeRows` joins any two in either order. */
export interface Row {
  /** Of the newest event, which says whether the row exists and which columns it has. */
  rank: Rank;
  live: boolean;
  cells: ReadonlyMap<string, Cell>;
}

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
 * A row as an event gives it. `undefined` stands for a value that the source left out as unchanged, and sets
 * nothing. In a row that was just `created` it cannot come from an earlier row with the same key.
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

export function buildTombstone(rank: Rank): Row {
  return { rank, live: false, cells: new Map() };
}

export function mergeRows(a: Row | undefined, b: Row): Row {
  if (!a) return b;
  // A delete and a create with one position are a change of some other key than the document's.
  const order = compareRanks(a.rank, b.rank) || Number(a.live) - Number(b.live);
  const [newer, older] = order >= 0 ? [a, b] : [b, a];
  const cells = new Map<string, Cell>();
  for (const [name, cell] of newer.cells) {
    // An event without the column shows that no still older value of it survives.
    const other = older.cells.get(name) ?? { rank: older.rank, value: undefined };
    const gain =
      compareRanks(other.rank, cell.rank) || Number(cell.value === undefined && other.value !== undefined);
    cells.set(name, gain > 0 ? other : cell);
  }
  return { rank: newer.rank, live: newer.live, cells };
}

/** The row as its new key sees it: above that key's own past, and below the key change's own event. */
export function rekeyRow(row: Row, position: Position, newKey: ReadonlyMap<string, Value>): Row {
  const cells = new Map<string, Cell>();
  for (const [name, cell] of row.cells)
    cells.set(name, { ...cell, rank: [position, ...cell.rank], value: newKey.get(name) ?? cell.value });
  return { rank: [position, ...row.rank], live: row.live, cells };
}

/** The row itself if it has none of the columns, which are named in any letter case. */
export function omitColumns(row: Row, excluded: string[]): Row {
  if (excluded.length === 0) return row;
  const names = new Set(excluded.map((name) => name.toLowerCase()));
  const kept = [...row.cells].filter(([name]) => !names.has(name.toLowerCase()));
  return kept.length === row.cells.size ? row : { ...row, cells: new Map(kept) };
}

/** In order of name, so that the order in which a source lists them leaves no trace. */
export function getKnownColumns(row: Row): Map<string, Value> & RowValues {
  const columns = new Map<string, Value>();
  for (const name of [...row.cells.keys()].sort()) {
    const value = row.cells.get(name)?.value;
    if (value !== undefined) columns.set(name, value);
  }
  const binary = listBinaryColumns(row);
  return binary.length > 0 ? Object.assign(columns, { binary: new Set(binary) }) : columns;
}

export function listBinaryColumns(row: Row): string[] {
  return [...row.cells].flatMap(([name, cell]) => (cell.binary ? [name] : [])).sort();
}

export function isComplete(row: Row): boolean {
  return [...row.cells.values()].every((cell) => cell.value !== undefined);
}

export function getRowState(row: Row): 'live' | 'incomplete' | 'deleted' {
  return !row.live ? 'deleted' : isComplete(row) ? 'live' : 'incomplete';
}

export function pickMetadata(row: Row, names: string[]): ValueObject {
  return row.live ? Object.fromEntries(names.map((name) => [name, row.cells.get(name)?.value ?? null])) : {};
}
