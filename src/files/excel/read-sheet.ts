import { UserError } from '../../common/errors.js';
import { createLimitError, MAX_COLUMNS } from '../../common/input-limits.js';
import { type CellValue, formatNumber, readNumber, unescapeText } from './cell-values.js';
import { type Attributes, scanXml } from './scan-xml.js';
import type { Sheet, Workbook } from './workbook-parts.js';

export interface SheetRow {
  number: number;
  /** From column A on. */
  cells: CellValue[];
  /** The columns that hold an error such as #N/A, or a formula that was saved without its result. They are null. */
  uncomputed: number[];
}

interface RawCell {
  attributes: Attributes;
  text?: string;
  formula?: boolean;
}

/** Streams the rows that have anything in them. */
export async function* readSheet(workbook: Workbook, sheet: Sheet): AsyncGenerator<SheetRow> {
  const done: SheetRow[] = [];
  let row: SheetRow = { number: 0, cells: [], uncomputed: [] };
  let cell: RawCell = { attributes: {} };
  let column = -1;

  function closeCell(): void {
    column = parseColumn(cell.attributes['r']) ?? column + 1;
    if (column >= MAX_COLUMNS)
      throw new UserError(`row ${row.number}: ${createLimitError('columns').message}`);
    const value = readCell(cell, workbook);
    if (value === undefined) row.uncomputed.push(column);
    else if (value !== null) row.cells[column] = value;
  }

  const pieces = scanXml(workbook.archive.read(sheet.part), {
    open(element, attributes, parent) {
      if (element === 'row' && parent === 'sheetData') {
        row = { number: Number(attributes['r']) || row.number + 1, cells: [], uncomputed: [] };
        column = -1;
      } else if (element === 'c') cell = { attributes };
      else if (element === 'f') cell.formula = true;
    },
    text(text, element, parent) {
      if (element === 'v' || (element === 't' && parent !== 'rPh')) cell.text = (cell.text ?? '') + text;
    },
    close(element) {
      if (element === 'c') closeCell();
      else if (element === 'row' && row.cells.length + row.uncomputed.length > 0) done.push(row);
    },
  });
  try {
    while (!(await pieces.next()).done)
      for (const read of done.splice(0)) yield { ...read, cells: Array.from(read.cells, fillGap) };
  } finally {
    await pieces.return(undefined);
  }
}

const fillGap = (value: CellValue | undefined): CellValue => value ?? null;

/** The index of the column in a reference such as AB12. */
export function parseColumn(reference: string | undefined): number | undefined {
  const letters = /^[A-Z]+/.exec(reference ?? '')?.[0];
  if (letters === undefined) return undefined;
  return letters.split('').reduce((index, letter) => index * 26 + letter.charCodeAt(0) - 64, 0) - 1;
}

/** Undefined for a cell whose value was not computed. */
function readCell({ attributes, text, formula }: RawCell, workbook: Workbook): CellValue | undefined {
  const { t: type = 'n', s: style = '0' } = attributes;
  if (type === 'e' || (text === undefined && formula && type !== 'str')) return undefined;
  if (text === undefined) return null;
  if (type === 'b') return /^(1|true)$/i.test(text.trim());
  if (type === 's') {
    const shared = workbook.strings[Number(text)];
    if (shared === undefined) throw new Error('a cell refers to text that is missing');
    return shared || null;
  }
  const number = type === 'n' ? readNumber(text.trim()) : undefined;
  if (typeof number !== 'number') return number ?? unescapeText(text);
  return formatNumber(number, workbook.formats[Number(style)] ?? 'number', workbook.from1904);
}
