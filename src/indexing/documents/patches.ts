import { getField, isObject, type Value, type ValueObject } from '../../common/json.js';
import { comparePositions, type Position } from '../events/position.js';
import { type Cell, compareRanks, type Rank, type Row } from '../events/row.js';

/*
 * A patch changes some columns, and leaves it to whole rows and deletes to say whether the row exists. So a document
 * keeps the row that those give, its base, and the edits that are later than that. Its own row is the base with the
 * edits applied in order of position, which is the same in whatever order they all came.
 */

/** One leaf of a JSON merge patch. Null removes what is at the path, and an empty object makes it an object. */
export interface Edit {
  position: Position;
  path: string[];
  value: Value;
}

export interface Patches {
  /** In order of position. */
  edits: Edit[];
  /** The base's cells for the columns that are edited. */
  base: ReadonlyMap<string, Cell>;
}

interface PatchedRow {
  row: Row;
  patches?: Patches;
}

export function listEdits(
  position: Position,
  patch: Iterable<[string, Value]>,
  above: string[] = [],
): Edit[] {
  return [...patch].flatMap(([name, value]) => {
    const [path, members] = [[...above, name], isObject(value) ? Object.entries(value) : []];
    return members.length > 0 ? listEdits(position, members, path) : [{ position, path, value }];
  });
}

/** The rank of the newest event that it holds. */
export function getLatestRank({ row, patches }: PatchedRow): Rank {
  const last = patches?.edits.at(-1);
  return last ? [last.position] : row.rank;
}

export function getBaseRow({ row, patches }: PatchedRow): Row {
  if (!patches) return row;
  const cells = new Map(row.cells);
  for (const {
    path: [column = ''],
  } of patches.edits)
    cells.delete(column);
  return { ...row, cells: new Map([...cells, ...patches.base]) };
}

/** Of the edits, only those are kept that can still matter. Those of a deleted row wait for a row that is older than they. */
export function applyEdits(base: Row, given: Edit[]): PatchedRow {
  const edits = dropOverwritten(given.filter(({ position }) => compareRanks([position], base.rank) > 0));
  if (edits.length === 0) return { row: base, patches: undefined };
  const columns = new Set(edits.map(({ path: [column = ''] }) => column));
  const patches = { edits, base: new Map([...base.cells].filter(([name]) => columns.has(name))) };
  if (!base.live) return { row: base, patches };

  const cells = new Map(base.cells);
  const own = new Set<Value | undefined>();
  for (const {
    path: [column = '', ...inner],
    value,
  } of edits) {
    if (inner.length === 0 && value === null) cells.delete(column);
    else
      cells.set(column, { rank: base.rank, value: applyEdit(cells.get(column)?.value, inner, value, own) });
  }
  return { row: { ...base, cells }, patches };
}

/** Applies `fit`, which drops columns, to the base, and drops the edits of the columns that it would. */
export function fitPatchedRow(document: PatchedRow, fit: (row: Row) => Row): PatchedRow {
  const [base, edits] = [getBaseRow(document), document.patches?.edits];
  if (!edits) return { row: fit(base) };
  const { rank } = base;
  const { cells } = fit({
    rank,
    live: true,
    cells: new Map(edits.map(({ path: [column = ''] }) => [column, { rank, value: null }])),
  });
  return applyEdits(
    fit(base),
    edits.filter(({ path: [column = ''] }) => cells.has(column)),
  );
}

/** Whether the row, its base or an edit has one of the columns, in any letter case. */
export function holdsColumn({ row, patches }: PatchedRow, columns: string[]): boolean {
  if (columns.length === 0) return false;
  const names = new Set(columns.map((name) => name.toLowerCase()));
  const edited = patches?.edits.map(({ path: [column = ''] }) => column) ?? [];
  return [...row.cells.keys(), ...edited].some((name) => names.has(name.toLowerCase()));
}

/** The objects in `own` are copies that were made here, and may be changed. */
function applyEdit(
  target: Value | undefined,
  [name, ...inner]: string[],
  value: Value,
  own: Set<Value | undefined>,
): Value {
  if (name === undefined) return isObject(value) && isObject(target) ? target : value;
  const object: ValueObject = isObject(target) ? (own.has(target) ? target : { ...target }) : {};
  own.add(object);
  if (inner.length === 0 && value === null) Reflect.deleteProperty(object, name);
  else {
    // The name may be __proto__.
    const property = {
      value: applyEdit(getField(object, name), inner, value, own),
      enumerable: true,
      writable: true,
      configurable: true,
    };
    Object.defineProperty(object, name, property);
  }
  return object;
}

/** Sorts the edits, and drops those whose path, or one above it, a later edit replaces. */
function dropOverwritten(edits: Edit[]): Edit[] {
  const latestFirst = edits
    .map((edit) => ({ edit, name: JSON.stringify(edit.path) }))
    .sort((a, b) => comparePositions(b.edit.position, a.edit.position) || (a.name < b.name ? 1 : -1));
  const [replaced, ensured] = [new Set<string>(), new Set<string>()];
  const kept = latestFirst.filter(({ edit: { path, value }, name }) => {
    if (path.some((_, at) => replaced.has(JSON.stringify(path.slice(0, at + 1))))) return false;
    const seen = isObject(value) ? ensured : replaced;
    return seen.size < seen.add(name).size;
  });
  return kept.map(({ edit }) => edit).reverse();
}
