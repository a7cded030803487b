/** A number that a double cannot hold, as canonical decimal text. It leaves the product as a string. */
export class ExactNumber {
  constructor(readonly text: string) {}

  toJSON(): string {
    return this.text;
  }

  toString(): string {
    return this.text;
  }
}

/** The value is 0.`digits` × 10^`point`. `digits` has no zero at either end, and is empty for zero. */
interface Decimal {
  negative: boolean;
  digits: string;
  point: number;
}

const NUMERAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,6}))?$/;
const LONGEST_PADDING = 400;
const POINT_OFFSET = 50_000_000;

function parseDecimal(text: string): Decimal | undefined {
  const match = NUMERAL.exec(text);
  if (!match) return undefined;
  const [, sign, whole = '', fraction = '', exponent = '0'] = match;
  const all = whole + fraction;
  const start = all.search(/[1-9]/);
  if (start < 0) return { negative: false, digits: '', point: 0 };
  let end = all.length;
  while (all[end - 1] === '0') end--;
  return {
    negative: sign === '-',
    digits: all.slice(start, end),
    point: whole.length - start + Number(exponent),
  };
}

function formatDecimal({ negative, digits, point }: Decimal): string {
  if (digits === '') return '0';
  const sign = negative ? '-' : '';
  if (point < -LONGEST_PADDING || point > digits.length + LONGEST_PADDING)
    return `${sign}0.${digits}e${point}`;
  if (point <= 0) return `${sign}0.${'0'.repeat(-point)}${digits}`;
  if (point >= digits.length) return sign + digits.padEnd(point, '0');
  return `${sign}${digits.slice(0, point)}.${digits.slice(point)}`;
}

/** One form per value: no exponent, no padding zeros. Undefined if the text is not a number. */
export function toCanonicalNumber(text: string): string | undefined {
  const decimal = parseDecimal(text);
  return decimal && formatDecimal(decimal);
}

/** A double where that loses nothing, else an ExactNumber. Undefined if the text is not a number. */
export function parseNumber(text: string): number | ExactNumber | undefined {
  // Most long numerals are fractions that a program printed from a double.
  if (text.includes('.') && String(Number(text)) === text) return Number(text);
  const exact = toCanonicalNumber(text);
  if (exact === undefined) return undefined;
  const double = Number(exact);
  // Above 2^53 doubles skip integers, so a long integer is exact even where it happens to print back.
  const longInteger = Math.abs(double) > 2 ** 53 && !/e/i.test(text);
  return !longInteger && toCanonicalNumber(String(double)) === exact ? double : new ExactNumber(exact);
}

/** Text whose byte order is the order of the numbers. Undefined if the text is not a number. */
export function toSortableNumber(text: string): string | undefined {
  const decimal = parseDecimal(text);
  if (!decimal) return undefined;
  if (decimal.digits === '') return 'o';
  return addSortableSign(
    decimal.negative,
    String(decimal.point + POINT_OFFSET).padStart(8, '0') + decimal.digits,
  );
}

/** As `toSortableNumber`, for a JSON number with an exponent of any length. */
export function toSortableJsonNumber(text: string): string | undefined {
  const [mantissa = '', exponent = '0'] = text.split(/e/i);
  const decimal = parseDecimal(mantissa);
  if (!decimal || decimal.digits === '') return toSortableNumber(mantissa);
  const point = BigInt(decimal.point) + BigInt(exponent);
  if (point > -POINT_OFFSET && point < POINT_OFFSET - 1)
    return addSortableSign(
      decimal.negative,
      String(Number(point) + POINT_OFFSET).padStart(8, '0') + decimal.digits,
    );
  // Beyond both ends of that range, and then by the exponent's length and digits.
  const size = String(point).replace('-', '');
  const far = `99999999${String(size.length).padStart(8, '0')}${size}`;
  return addSortableSign(decimal.negative, (point < 0 ? complement(far) : far) + decimal.digits);
}

function addSortableSign(negative: boolean, magnitude: string): string {
  return negative ? `n${complement(magnitude)}~` : `p${magnitude}`;
}

function complement(digits: string): string {
  return digits.replace(/\d/g, (digit) => String(9 - Number(digit)));
}
