import { readJson, type Value, type ValueObject, writeJson } from '../../common/json.js';
import type { Position } from '../events/position.js';
import {
  buildTombstone,
  type Cell,
  getKnownColumns,
  listBinaryColumns,
  type Rank,
  type Row,
} from '../events/row.js';
import type { Patches } from './patches.js';

/** A primary-key change: at `position`, the row left this key for the key values `to`. */
export interface KeyChange {
  position: Position;
  to: Value[];
}

/** A document's relations, as they were last assembled. */
export interface Joined {
  /** By the relation's name. */
  values: ValueObject;
  /** Why they are not whole. */
  faults: string[];
}

/** The merged state of one table and key. */
export interface Document {
  row: Row;
  /** The key changes that took a row away from this key, in order of position. */
  moves: KeyChange[];
  /** The rank of the oldest event merged here. It shows whether a key change has any values to take along. */
  earliest: Rank;
  /** What `row` has from patches. */
  patches?: Patches;
  joined?: Joined;
}

/** The stored fields of a document. The first two are JSON. */
interface SerializedDocument {
  columns: string;
  merge: string;
  faults?: string[];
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
  /** The names in `columns` that are relations, each with the JSON of the row's own column of that name, if it has one. */
  joined?: [name: string, hidden?: string][];
  /** Each value is JSON. One of the base that is not known is absent. */
  patches?: {
    edits: [Position, path: string[], value: string][];
    base: [name: string, Rank, value?: string][];
  };
}

export function serializeDocument({ row, moves, earliest, patches, joined }: Document): SerializedDocument {
  const own = getKnownColumns(row);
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
    ...(patches && { patches: serializePatches(patches) }),
    ...(joined && {
      joined: Object.keys(joined.values).map((name) =>
        own.has(name) ? [name, writeJson(own.get(name) ?? null)] : [name],
      ),
    }),
  };
  return {
    columns: writeJson(Object.fromEntries(joined ? getKnownColumns(addRelations(row, joined)) : own)),
    merge: JSON.stringify(merge),
    ...(joined && joined.faults.length > 0 && { faults: joined.faults }),
  };
}

/** The row as users see it: each relation is a column, which hides the row's own of that name. */
export function addRelations(row: Row, joined: Joined | undefined): Row {
  if (!joined || !row.live) return row;
  const added = Object.entries(joined.values).map(([name, value]): [string, Cell] => [
    name,
    { rank: row.rank, value, joined: true },
  ]);
  return { ...row, cells: new Map([...row.cells, ...added]) };
}

/** A corrupt record reads as a tombstone of the lowest rank, so that any event repairs it. */
export function deserializeDocument(text: SerializedDocument): Document {
  try {
    const document = parseDocument(text);
    if ((typeof document.row.rank[0] === 'object' || document.patches) && document.earliest.length > 0)
      return document;
  } catch {
    // Corrupt too.
  }
  return { row: buildTombstone(['lowest']), moves: [], earliest: ['highest'] };
}

function parseDocument(text: SerializedDocument): Document {
  const {
    rank,
    live,
    earliest,
    ranks,
    moves,
    binary = [],
    patches,
    joined,
  } = JSON.parse(text.merge) as MergeRecord;
  const cells = new Map<string, Cell>();
  for (const [name, value] of Object.entries(readJson(text.columns) as ValueObject))
    cells.set(name, { rank, value });
  const values = joined?.map(([name, hidden]): [string, Value] => {
    const value = cells.get(name)?.value ?? null;
    if (hidden === undefined) cells.delete(name);
    else cells.set(name, { rank, value: readJson(hidden) });
    return [name, value];
  });
  for (const [name, own] of ranks) cells.set(name, { rank: own, value: cells.get(name)?.value });
  for (const [name, cell] of cells) if (binary.includes(name)) cell.binary = true;
  return {
    row: { rank, live, cells },
    moves: moves.map(({ position, to }) => ({ position, to: readJson(to) as Value[] })),
    earliest,
    ...(patches && { patches: parsePatches(patches) }),
    ...(values && { joined: { values: Object.fromEntries(values), faults: text.faults ?? [] } }),
  };
}

function serializePatches({ edits, base }: Patches): MergeRecord['patches'] {
  return {
    edits: edits.map(({ position, path, value }) => [position, path, writeJson(value)]),
    base: [...base]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([name, { rank, value }]) =>
        value === undefined ? [name, rank] : [name, rank, writeJson(value)],
      ),
  };
}

function parsePatches({ edits, base }: NonNullable<MergeRecord['patches']>): Patches {
  return {
    edits: edits.map(([position, path, value]) => ({ position, path, value: readJson(value) })),
    base: new Map(
      base.map(([name, rank, value]) => [
        name,
        { rank, value: value === undefined ? value : readJson(value) },
      ]),
    ),
  };
}
