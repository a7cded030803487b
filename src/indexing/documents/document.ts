import { readJson, type Value, type ValueObject, writeJson } from '../../common/json.js';
import type { Position } from '../events/position.js';
import {
  listBinaryColumns,
  type Cell,
  getKnownColumns,
  type Rank,
  type Row,
  buildTombstone,
} from '../events/row.js';

/** The row under this key took another key. */
export interface KeyChange {
  position: Position;
  to: Value[];
}

/** All that is kept for one table and key. */
export interface Document {
  row: Row;
  /** In order of position. */
  moves: KeyChange[];
  /** The oldest event that has reached this key. It shows whether a key change came too late. */
  earliest: Rank;
}

/** The two stored fields of a document, each JSON. */
export interface SerializedDocument {
  columns: string;
  merge: string;
}

interface MergeRecord {
  rank: Rank;
  live: boolean;
  earliest: Rank;
  /** The columns whose rank is not the row's, or whose value is not known. */
  ranks: [string, Rank][];
  moves: { position: Position; to: string }[];
  /** The columns that are bytes. Absent if there are none. */
  binary?: string[];
}

export function serializeDocument({ row, moves, earliest }: Document): SerializedDocument {
  const rank = JSON.stringify(row.rank);
  const binary = listBinaryColumns(row);
  const merge: MergeRecord = {
    rank: row.rank,
    live: row.live,
    earliest,
    ranks: [...row.cells]
      .filter(
        ([, cell]) =>
          cell.value === undefined || (cell.rank !== row.rank && JSON.stringify(cell.rank) !== rank),
      )
      .map(([name, cell]): [string, Rank] => [name, cell.rank])
      .sort(([a], [b]) => (a < b ? -1 : 1)),
    moves: moves.map(({ position, to }) => ({ position, to: writeJson(to) })),
    ...(binary.length > 0 && { binary }),
  };
  return { columns: writeJson(Object.fromEntries(getKnownColumns(row))), merge: JSON.stringify(merge) };
}

/** A record that was spoilt by hand reads as one that every event beats, with the rank `lowest`. */
export function deserializeDocument(text: SerializedDocument): Document {
  try {
    const document = parseDocument(text);
    if (typeof document.row.rank[0] === 'object' && document.earliest.length > 0) return document;
  } catch {
    // As below.
  }
  return { row: buildTombstone(['lowest']), moves: [], earliest: ['highest'] };
}

function parseDocument(text: SerializedDocument): Document {
  const { rank, live, earliest, ranks, moves, binary = [] } = JSON.parse(text.merge) as MergeRecord;
  const cells = new Map<string, Cell>();
  for (const [name, value] of Object.entries(readJson(text.columns) as ValueObject))
    cells.set(name, { rank, value });
  for (const [name, own] of ranks) cells.set(name, { rank: own, value: cells.get(name)?.value });
  for (const [name, cell] of cells) if (binary.includes(name)) cell.binary = true;
  return {
    row: { rank, live, cells },
    moves: moves.map(({ position, to }) => ({ position, to: readJson(to) as Value[] })),
    earliest,
  };
}
