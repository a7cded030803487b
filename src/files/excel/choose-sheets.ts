import { shorten, UserError } from '../../common/errors.js';
import { type ColumnMatcher, describeWantedHeader } from '../match-column-names.js';
import type { ReadOptions } from '../read-options.js';
import { readSheet } from './read-sheet.js';
import type { Sheet, Workbook } from './workbook-parts.js';

/** A sheet, and the row in it that is its header. */
export interface SheetTable {
  sheet: Sheet;
  headerRow: number;
  header: string[];
  score: number;
}

const HEADER_WITHIN_ROWS = 30;

/**
 * The sheets that `--sheet` names, or else the visible one whose header fits the manifest best, and those with the same
 * columns. Sheets with other columns are other tables, whose keys would overwrite this one's. Throws UserError.
 */
export async function chooseSheets(
  workbook: Workbook,
  key: string[],
  names: ColumnMatcher,
  options: ReadOptions,
): Promise<SheetTable[]> {
  const sheets =
    options.sheet?.map((name) => findSheet(workbook, name)) ?? workbook.sheets.filter((one) => !one.hidden);
  const tables: SheetTable[] = [];
  for (const sheet of new Set(sheets)) {
    const table = await findHeader(workbook, sheet, names);
    if (table) tables.push(table);
  }
  const [best] = tables.toSorted((a, b) => b.score - a.score);
  if (!best) throw new UserError(options.sheet ? 'the sheet is empty' : 'every visible sheet is empty');
  const headless = tables.filter(({ score }) => score === 0);
  if (best.score === 0 || (options.sheet && headless.length > 0)) {
    throw new UserError(
      `none of the first ${HEADER_WITHIN_ROWS} rows of ${formatSheets(headless)} is ${describeWantedHeader(names, key)}`,
    );
  }
  if (options.sheet) return tables;

  const listColumns = ({ header }: SheetTable): string =>
    JSON.stringify(
      header
        .filter(Boolean)
        .map((name) => name.toLowerCase())
        .sort(),
    );
  const chosen = tables.filter((table) => listColumns(table) === listColumns(best));
  const others = tables.filter((table) => !chosen.includes(table));
  if (tables.length > 1) {
    const rest = others.length > 0 ? `, and not ${formatSheets(others)}` : '';
    options.warn?.(`reading ${formatSheets(chosen)}${rest}; --sheet names the sheets to read`);
  }
  return chosen;
}

function findSheet({ sheets }: Workbook, name: string): Sheet {
  const found = sheets.find((sheet) => sheet.name.toLowerCase() === name.toLowerCase());
  if (found) return found;
  const there = formatSheets(sheets.map((sheet) => ({ sheet })));
  throw new UserError(`--sheet names "${shorten(name, 80)}", but the workbook has only ${there}`);
}

/** The row that names the most of the manifest's columns. Undefined for an empty sheet. */
async function findHeader(
  workbook: Workbook,
  sheet: Sheet,
  names: ColumnMatcher,
): Promise<SheetTable | undefined> {
  let best: SheetTable | undefined;
  let rows = 0;
  for await (const { number, cells } of readSheet(workbook, sheet)) {
    const header = cells.map((cell) => String(cell ?? '').trim());
    const score = names.score(header);
    if (!best || score > best.score) best = { sheet, headerRow: number, header, score };
    if (++rows === HEADER_WITHIN_ROWS) break;
  }
  return best;
}

function formatSheets(tables: { sheet: Sheet }[]): string {
  const list = tables.map(({ sheet }) => `"${sheet.name}"`).join(', ');
  return `the sheet${tables.length === 1 ? '' : 's'} ${shorten(list, 400)}`;
}
