import { MAX_COLUMNS } from '../../common/input-limits.js';
import type { CellValue } from './cell-values.js';
import { parseColumn } from './read-sheet.js';
import type { Sheet, Workbook } from './workbook-parts.js';

/** The merges that span several rows, by their first row. */
type Merges = Map<number, { column: number; lastRow: number }[]>;

const MERGE = /mergeCell ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})["']/g;
/** More than the longest match. */
const OVERLAP = 64;

/** A sheet lists its merges after its rows, so this takes a pass of its own, which skips the cost of parsing. */
export async function readMerges({ archive }: Workbook, sheet: Sheet): Promise<Merges> {
  const merges: Merges = new Map();
  let text = '';
  for await (const chunk of archive.read(sheet.part)) {
    text = text.slice(-OVERLAP) + chunk.toString('latin1');
    for (const [, letters, first, last] of text.matchAll(MERGE)) {
      const [column = MAX_COLUMNS, firstRow, lastRow] = [parseColumn(letters), Number(first), Number(last)];
      if (lastRow <= firstRow || column >= MAX_COLUMNS) continue;
      const inRow = merges.get(firstRow) ?? [];
      inRow.push({ column, lastRow });
      merges.set(firstRow, inRow);
    }
  }
  return merges;
}

/** Only a merge's first cell holds its value. The function copies it down, and must be given the rows in order. */
export function createMergeFiller(merges: Merges): (row: number, cells: CellValue[]) => void {
  const active = new Map<number, { value: CellValue; lastRow: number }>();
  return (row, cells) => {
    for (const [column, { value, lastRow }] of active) {
      if (lastRow < row) active.delete(column);
      else {
        while (cells.length < column) cells.push(null);
        cells[column] ??= value;
      }
    }
    for (const { column, lastRow } of merges.get(row) ?? [])
      active.set(column, { value: cells[column] ?? null, lastRow });
  };
}
