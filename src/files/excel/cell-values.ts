import { formatDate, formatMoment, NANOS_PER_DAY } from '../../common/dates.js';
import { type ExactNumber, parseNumber } from '../../common/numbers.js';
import { cleanFileText } from '../read-text.js';

export type CellValue = null | boolean | number | string | ExactNumber;

/** Only its format tells that a cell's number is a date, a time or a code with leading zeros. */
export type NumberFormat = 'number' | 'date' | 'timestamp' | 'time' | 'duration' | { digits: number };

const MILLIS_PER_DAY = 86_400_000;
/** The number of 31 December 9999, the last date that Excel shows. */
export const LAST_SERIAL = 2_958_465;
/** Excel cuts a format's code at this length. */
const MAX_CODE_LENGTH = 255;

/** The formats that have a number and no code. Those from 27 on are East Asian. */
const BUILT_IN: [first: number, last: number, format: NumberFormat][] = [
  [14, 17, 'date'],
  [18, 21, 'time'],
  [22, 22, 'timestamp'],
  [32, 33, 'time'],
  [27, 36, 'date'],
  [46, 46, 'duration'],
  [45, 47, 'time'],
  [50, 58, 'date'],
];

export function classifyNumberFormat(id: number, written: string | undefined): NumberFormat {
  if (written === undefined)
    return BUILT_IN.find(([first, last]) => id >= first && id <= last)?.[2] ?? 'number';
  if (/^0{2,40}$/.test(written)) return { digits: written.length };
  const code = written.slice(0, MAX_CODE_LENGTH).replace(/"[^"]*"|[\\_*].|General/gi, '');
  if (/\[(h+|m+|s+)\]/i.test(code)) return 'duration';
  const letters = code.replace(/\[[^\]]*\]|AM\/PM/gi, '');
  if (/[hs]/i.test(letters)) return /[dy]/i.test(letters) ? 'timestamp' : 'time';
  return /[dmy]/i.test(letters) ? 'date' : 'number';
}

/** Excel prints a double with 17 digits, so 19.9 comes as 19.899999999999999. Longer numerals are other writers' own. */
export function readNumber(text: string): number | ExactNumber | undefined {
  const exact = parseNumber(text);
  if (typeof exact !== 'object' || /^-?\d+$/.test(text)) return exact;
  const digits = exact.text.replace(/\D/g, '').replace(/^0+|0{1,400}$/g, '');
  return digits.length <= 17 && Number.isFinite(Number(text)) ? Number(text) : exact;
}

/** Dates and times come in ISO 8601, to the millisecond, which is as fine as Excel keeps them. */
export function formatNumber(number: number, format: NumberFormat, from1904: boolean): CellValue {
  if (typeof format === 'object')
    return Number.isSafeInteger(number) && number >= 0 ? String(number).padStart(format.digits, '0') : number;
  if (format === 'number' || number < 0 || number >= LAST_SERIAL + 1) return number;
  const millis = Math.round(number * MILLIS_PER_DAY);
  if (format === 'duration' || (format === 'time' && number < 1)) {
    const rest = formatMoment({ nanos: BigInt(millis) * 1_000_000n, zoned: false }).replace(/.*T\d\d/, '');
    return String(Math.floor(millis / 3_600_000)).padStart(2, '0') + rest;
  }
  // Excel counts a 29 February 1900, which there never was.
  const daysTo1970 = from1904 ? 24_107 : number < 60 ? 25_568 : 25_569;
  const nanos = BigInt(millis - daysTo1970 * MILLIS_PER_DAY) * 1_000_000n;
  return format === 'date' && nanos % NANOS_PER_DAY === 0n
    ? formatDate(nanos)
    : formatMoment({ nanos, zoned: false });
}

/** Characters that XML cannot hold are written as `_x000D_`. */
export function unescapeText(text: string): string {
  return cleanFileText(
    text.replace(/_x([\dA-Fa-f]{4})_/g, (_, code: string) => String.fromCharCode(parseInt(code, 16))),
  );
}
