import type { ColumnType, DocumentSpec } from '../../api/spec/document.js';
import { catchBadInput } from '../../common/errors.js';
import { createLimitError, MAX_MESSAGE_BYTES } from '../../common/input-limits.js';
import type { ValueObject } from '../../common/json.js';
import { type ColumnMatcher, isFiller, resolveHeader } from '../match-column-names.js';
import { getTypedColumns, normalizeValue } from '../normalize-values.js';
import type { Seekable } from '../open-file.js';
import type { ReadOptions } from '../read-options.js';
import { toFileFault } from '../read-text.js';
import type { FileRecord } from '../record.js';
import { TOTAL_ROW_WARNING, TotalRowDetector } from '../total-row.js';
import { ZipArchive } from '../zip-archive.js';
import { type CellValue, formatNumber, LAST_SERIAL } from './cell-values.js';
import { chooseSheets, type SheetTable } from './choose-sheets.js';
import { createMergeFiller, readMerges } from './merged-cells.js';
import { readSheet } from './read-sheet.js';
import { readWorkbook, type Workbook } from './workbook-parts.js';

/** The rows of an .xlsx workbook. An empty cell is null. Throws UserError. */
export async function* readWorkbookRows(
  source: Seekable,
  document: DocumentSpec,
  names: ColumnMatcher,
  options: ReadOptions,
): AsyncGenerator<FileRecord> {
  let archive: ZipArchive | undefined;
  try {
    archive = await ZipArchive.open(source);
    const workbook = await readWorkbook(archive);
    for (const table of await chooseSheets(workbook, document.key, names, options))
      yield* readTable(workbook, table, document, names, options);
  } catch (error) {
    throw toFileFault(error, 'an Excel workbook');
  } finally {
    archive?.close();
  }
}

async function* readTable(
  workbook: Workbook,
  { sheet, header, headerRow }: SheetTable,
  document: DocumentSpec,
  names: ColumnMatcher,
  options: ReadOptions,
): AsyncGenerator<FileRecord> {
  const locate = (row: number): string => `sheet "${sheet.name}", row ${row}`;
  const columns = resolveHeader(names, header, locate(headerRow));
  const namesLength = columns.join('').length;
  const types = getTypedColumns(document);
  const conventions = { continental: false };

  function convert(name: string, cell: CellValue, type: ColumnType | undefined): CellValue {
    if (type === undefined) return cell;
    if (typeof cell === 'string') return normalizeValue(name, cell, type, options, conventions);
    // A date that has lost its format still counts Excel's days, and not those since 1970.
    const serial = typeof cell === 'number' && cell <= LAST_SERIAL && /^(date|timestamp(tz)?)$/.test(type);
    return serial ? formatNumber(cell, 'date', workbook.from1904) : cell;
  }

  function buildRow(cells: CellValue[], bytes: number): ValueObject {
    if (bytes > MAX_MESSAGE_BYTES) throw createLimitError('message');
    return Object.fromEntries(
      columns.flatMap((name, at) =>
        name === '' ? [] : [[name, convert(name, cells[at] ?? null, types.get(name))]],
      ),
    );
  }

  const fillMerged = createMergeFiller(await readMerges(workbook, sheet));
  const totals = new TotalRowDetector();
  const warned = new Set<string>();
  function warnOnce(place: string, text: string): void {
    if (warned.size < warned.add(text).size) options.warn?.(`${place}: ${text}`);
  }

  for await (const { number, cells, uncomputed } of readSheet(workbook, sheet)) {
    if (number <= headerRow) continue;
    fillMerged(number, cells);
    const [place, texts] = [locate(number), cells.map((cell) => String(cell ?? ''))];
    if (uncomputed.some((at) => columns[at]))
      warnOnce(
        place,
        'a cell holds an error, or a formula that was saved without its result; such cells are read as empty',
      );
    if (texts.slice(columns.length).some((text) => text.trim() !== ''))
      warnOnce(place, 'a cell lies beyond the last column of the header; such cells are left out');
    if (isFiller(texts, header)) continue;
    if (totals.isTotal(texts)) {
      options.warn?.(`${place}: ${TOTAL_ROW_WARNING}`);
      continue;
    }
    const bytes = texts.reduce((sum, text) => sum + Buffer.byteLength(text), namesLength);
    yield { line: number, place, bytes, value: catchBadInput(() => buildRow(cells, bytes)) };
  }
}
