import { BadInput, shorten, UserError } from '../common/errors.js';
import { MAX_COLUMNS, MAX_MESSAGE_BYTES } from '../common/input-limits.js';
import { isObject, type ValueObject } from '../common/json.js';
import { type WrappedList, WrapperScanner } from './json-wrapper.js';
import { ANY_COLUMNS, type ColumnMatcher } from './match-column-names.js';
import { readJsonRecords, splitValues } from './read-json.js';
import type { ReadOptions } from './read-options.js';
import { peek } from './read-text.js';
import { type FileRecord, looksLikeMessage } from './record.js';
import { ROW_NUMBER } from './row-number.js';

/** The rows of JSON or JSON Lines, also from within an object, as in `{"products": […]}`. Throws UserError. */
export async function* readJsonRows(
  source: AsyncIterable<string>,
  key: string[],
  names: ColumnMatcher,
  options: ReadOptions,
): AsyncGenerator<FileRecord> {
  const [scanner, text] = await scanFirstObject(source);
  const path = options.rowsAt ?? chooseList(scanner, key, names, options);
  if (path !== undefined) {
    yield* splitValues(cutOutList(text, path, scanner.lists), true);
    return;
  }
  let first = true;
  for await (const record of readJsonRecords(text)) {
    if (first && !(record.value instanceof BadInput) && isObject(record.value)) {
      first = false;
      rejectNonRows(record.value, names);
    }
    yield record;
  }
}

/** Reads on until it is clear whether the first object has lists and is the only one, or it is too long for a row. */
async function scanFirstObject(
  source: AsyncIterable<string>,
): Promise<[WrapperScanner, AsyncIterable<string>]> {
  const scanner = new WrapperScanner();
  let length = 0;
  const [, text] = await peek(source, (pieces) => {
    const piece = pieces.at(-1) ?? '';
    scanner.scan(piece);
    const plainRow =
      scanner.objects === 1 && !scanner.open && !scanner.lists.some((list) => list.objects > 0);
    length += piece.length;
    return plainRow || scanner.objects > 1 || scanner.brokenAt !== undefined || length > MAX_MESSAGE_BYTES;
  });
  return [scanner, text];
}

/** The list that has the most of the manifest's columns, or else the most objects. A row may have lists too. */
function chooseList(
  scanner: WrapperScanner,
  key: string[],
  names: ColumnMatcher,
  { warn }: ReadOptions,
): string | undefined {
  if (scanner.objects !== 1) return undefined;
  const guessing = names === ANY_COLUMNS;
  const outer = guessing ? Number(scanner.names.includes('id')) : names.score(scanner.names);
  const score = (list: WrappedList): number => (guessing ? list.objects : names.score([...list.names]));
  const [best, ...others] = scanner.lists
    .filter((list) => list.names.size > 0 && score(list) >= Math.max(outer, 1))
    .sort((a, b) => score(b) - score(a));
  if (!best) return undefined;
  // An object that has the key is a row, unless it has nothing else that the manifest asks for.
  const onlyKeyed = outer <= key.length && score(best) > outer && (guessing || !scanner.open);
  if (outer > 0 && !onlyKeyed && !key.includes(ROW_NUMBER)) {
    warn?.(
      `the file is read as one row; if the rows are inside ${formatPaths([best])}, name that with --rows-at`,
    );
    return undefined;
  }
  if (!guessing && others[0] && score(others[0]) === score(best))
    throw new UserError(
      `the rows could be in any of ${formatPaths([best, ...others])}; name one with --rows-at`,
    );
  if (others.length > 0 || outer > 0) {
    const rest = others.length > 0 ? formatPaths(others) : 'the object around it';
    warn?.(
      `the rows are taken from ${formatPaths([best])}, and not from ${rest}; --rows-at names another list`,
    );
  }
  return best.path;
}

/** The list alone, on its own lines. Damage around it fails the file, since rows may have been lost there. */
async function* cutOutList(
  text: AsyncIterable<string>,
  path: string,
  known: WrappedList[],
): AsyncGenerator<string> {
  const scanner = new WrapperScanner(path);
  for await (const piece of text) {
    yield scanner.scan(piece);
    if (scanner.brokenAt === undefined) continue;
    if (scanner.objects === 0) break;
    throw new UserError(
      `line ${scanner.brokenAt}: the JSON around the rows is not valid, so the rest was not read`,
    );
  }
  if (scanner.open) throw new UserError('the JSON object is never closed, so the file may be cut short');
  if (scanner.matches > 0) return;
  const there = known.length > 0 ? `; there is ${formatPaths(known)}` : '';
  throw new UserError(`--rows-at names "${shorten(path, 80)}", but no object has a list there${there}`);
}

function formatPaths(lists: WrappedList[]): string {
  return shorten(lists.map(({ path }) => `"${path}"`).join(', '), 400);
}

/** Fails the whole file with one error, where every row would otherwise fail for lack of a key. */
function rejectNonRows(row: ValueObject, names: ColumnMatcher): void {
  const written = Object.keys(row);
  if (written.length > MAX_COLUMNS || (names === ANY_COLUMNS ? 'id' in row : names.score(written) > 0))
    return;
  if (looksLikeMessage(row))
    throw new UserError('this holds broker messages, not rows; add --input-format messages');
  const lists = Object.entries(row).filter(([, value]) => Array.isArray(value) && isObject(value[0]));
  const [name] = lists[0] ?? [];
  if (names === ANY_COLUMNS || name === undefined || lists.length > 1 || written.length > 4) return;
  throw new UserError(
    `the first object lacks the key (spec.document.key); if the rows are inside "${shorten(name, 80)}", name that with --rows-at`,
  );
}
