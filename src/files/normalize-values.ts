import type { ColumnType, DocumentSpec } from '../api/spec/document.js';
import { BadInput } from '../common/errors.js';

/** `--decimal-mark` and `--date-order`, which settle what a file leaves ambiguous. */
export interface Locale {
  decimalMark?: '.' | ',';
  dateOrder?: 'dmy' | 'mdy';
}

/** What has been inferred from one file so far. */
export interface FileConventions {
  /** It has semicolons or a decimal comma, so a point may group thousands. */
  continental: boolean;
}

/** No spreadsheet writes a longer number or date, and the patterns below are slow on long text. */
const MAX_VALUE_LENGTH = 400;

export function isNumeric(type: ColumnType): boolean {
  return ['integer', 'decimal', 'number', 'float'].includes(type);
}

export function isTemporal(type: ColumnType): boolean {
  return type === 'date' || type.startsWith('timestamp');
}

/** The declared types of the columns that are read. An excluded column must neither fail its row nor be quoted. */
export function getTypedColumns({ types, exclude }: DocumentSpec): Map<string, ColumnType> {
  const excluded = new Set(exclude.map((name) => name.toLowerCase()));
  return new Map(Object.entries(types).filter(([name]) => !excluded.has(name.toLowerCase())));
}

/**
 * Rewrites a number or date from a spreadsheet's local format to the standard one. Text that it does not recognise
 * is left for the type's own check. Throws BadInput where there are two readings.
 */
export function normalizeValue(
  column: string,
  text: string,
  type: ColumnType,
  locale: Locale,
  conventions: FileConventions,
): string | null {
  if (type === 'string' || type === 'text') return text;
  const trimmed = text.trim();
  if (/^(|null|\\N)$/i.test(trimmed)) return null;
  if (trimmed.length > MAX_VALUE_LENGTH) return text;

  const ambiguous = (fix: string): BadInput =>
    new BadInput('invalid-value', `the column "${column}" can be read in two ways; ${fix}`, text);
  if (isNumeric(type)) {
    const number = normalizeNumber(trimmed, locale, conventions);
    if (number === undefined) throw ambiguous('give --decimal-mark . or --decimal-mark ,');
    return number;
  }
  if (!isTemporal(type)) return text;
  const date = normalizeDate(trimmed, locale);
  if (date === undefined) throw ambiguous('give --date-order dmy or --date-order mdy');
  return date;
}

const FORMS = {
  '.': /^[+-]?([1-9]\d{0,2}([,\s'’]\d{3})+|\d*)(\.\d*)?([eE][+-]?\d+)?$/,
  ',': /^[+-]?([1-9]\d{0,2}([.\s'’]\d{3})+|\d*)(,\d*)?([eE][+-]?\d+)?$/,
};

function normalizeNumber(
  written: string,
  { decimalMark }: Locale,
  conventions: FileConventions,
): string | undefined {
  const text = written.replace(/^−/, '-');
  const marks = (decimalMark ? [decimalMark] : (['.', ','] as const)).filter((mark) =>
    FORMS[mark].test(text),
  );
  const readings = marks.map((mark) =>
    text.replace(mark === '.' ? /[,\s'’]/g : /[.\s'’]/g, '').replace(',', '.'),
  );
  if (marks.join('') === ',') conventions.continental = true;
  if (new Set(readings).size < 2) return readings[0] ?? text;
  return text.includes('.') && !conventions.continental ? text : undefined;
}

function normalizeDate(text: string, { dateOrder }: Locale): string | undefined {
  const [, first = '', separator, second = '', third = '', rest = ''] =
    /^(\d{1,4})([./-])(\d\d?)\2(\d{1,4})([T ].*)?$/.exec(text) ?? [];
  const iso = (year: string, month: string, day: string): string =>
    `${year}-${month.padStart(2, '0')}-${day.padStart(2, '0')}${to24Hours(rest)}`;
  if (first.length === 4) return iso(first, second, third);
  if (third.length !== 4) return text;

  const dayFirst = separator === '.' || Number(first) > 12 || Number(first) === Number(second);
  const order = dateOrder ?? (dayFirst ? 'dmy' : Number(second) > 12 ? 'mdy' : undefined);
  if (order === undefined) return undefined;
  return order === 'dmy' ? iso(third, second, first) : iso(third, first, second);
}

function to24Hours(time: string): string {
  return time.replace(/(\d\d?)(:[\d:.]+)\s?([ap])m$/i, (_, hour: string, rest: string, half: string) => {
    return `${(Number(hour) % 12) + (half.toLowerCase() === 'p' ? 12 : 0)}${rest}`;
  });
}
