import { isUtf8 } from 'node:buffer';
import type { ParquetParsers, SchemaElement, SchemaTree } from 'hyparquet';
import { decodeUnscaledNumber, NANOS } from '../../common/convert-values.js';
import { formatDate, formatMoment, formatTimeOfDay, NANOS_PER_DAY } from '../../common/dates.js';
import { parseJson, type Value } from '../../common/json.js';
import { parseNumber } from '../../common/numbers.js';

/** Turns what the library read into a value. Throws BadInput. */
type Convert = (raw: unknown) => Value;

const UNITS = { MILLIS: NANOS.millis, MICROS: NANOS.micros, NANOS: NANOS.nanos };

/** The times here are those that have no annotation to take away: INT96, and those in a VARIANT. */
export const PARSERS: Partial<ParquetParsers> = {
  timestampFromMicroseconds: (micros) => formatMoment({ nanos: micros * NANOS.micros, zoned: false }),
  timestampFromNanoseconds: (nanos) => formatMoment({ nanos, zoned: false }),
  stringFromBytes: (bytes) => convertPlain(bytes),
  dateFromDays: (days) => formatDate(BigInt(days) * NANOS_PER_DAY),
};

/** The library rounds decimals to doubles and times to milliseconds. Without their annotations it leaves them alone. */
export function removeLossyAnnotations(element: SchemaElement): SchemaElement {
  // A map's keys become names, so they must be text.
  if (
    element.name === 'key' &&
    element.type === 'BYTE_ARRAY' &&
    !element.converted_type &&
    !element.logical_type
  )
    return { ...element, converted_type: 'UTF8' };
  if (element.type === undefined || !createAnnotatedConverter(element)) return element;
  return { ...element, converted_type: undefined, logical_type: undefined };
}

/** Follows the way in which the library builds lists, maps and objects from the schema. */
export function createConverter(node: SchemaTree, inList = false): Convert {
  const one = orNull(createElementConverter(node, inList));
  return node.element.repetition_type === 'REPEATED' ? orNull((raw) => (raw as unknown[]).map(one)) : one;
}

function createElementConverter({ element, children }: SchemaTree, inList: boolean): Convert {
  const [first] = children;
  if (!first)
    return createAnnotatedConverter(element) ?? (element.type === 'FLOAT' ? convertFloat : convertPlain);
  if (element.logical_type?.type === 'VARIANT') return convertPlain;
  if (inList && children.length === 1) return createConverter(first);
  if (children.length === 1 && first.element.repetition_type === 'REPEATED') {
    const [, mapValue, third] = first.children;
    if (element.converted_type === 'LIST' && !mapValue) return createConverter(first, true);
    if (element.converted_type === 'MAP' && mapValue && !third) {
      const convert = createConverter(mapValue);
      return (raw) => convertMembers(raw, () => convert);
    }
  }
  const fields = new Map(children.map((child) => [child.element.name, createConverter(child)]));
  return (raw) => convertMembers(raw, (name) => fields.get(name) ?? convertPlain);
}

function createAnnotatedConverter(element: SchemaElement): Convert | undefined {
  const { logical_type: logical, converted_type: converted } = element;
  const [kind, oldUnit] = logical ? [logical.type] : (converted?.split('_') ?? []);
  const time = logical?.type === 'TIME' || logical?.type === 'TIMESTAMP' ? logical : undefined;
  const unit = UNITS[time?.unit ?? (oldUnit === 'MILLIS' ? 'MILLIS' : 'MICROS')];
  const count = (raw: unknown): bigint => BigInt(raw as number | bigint);
  if (kind === 'DECIMAL') {
    const scale = logical?.type === 'DECIMAL' ? logical.scale : (element.scale ?? 0);
    return (raw) =>
      (raw instanceof Uint8Array
        ? decodeUnscaledNumber(toBuffer(raw).toString('base64'), scale)
        : parseNumber(scale === 0 ? String(count(raw)) : `${count(raw)}e${-scale}`)) ?? null;
  }
  if (kind === 'DATE') return (raw) => formatDate(count(raw) * NANOS_PER_DAY);
  if (kind === 'TIME') return (raw) => formatTimeOfDay(count(raw) * unit);
  if (kind === 'TIMESTAMP')
    return (raw) => formatMoment({ nanos: count(raw) * unit, zoned: time?.isAdjustedToUTC ?? true });
  if (kind === 'JSON') return (raw) => parseJson(toBuffer(raw as Uint8Array).toString());
  if (converted === 'INTERVAL') return (raw) => formatInterval(toBuffer(raw as Uint8Array));
  if (kind === 'BSON') return (raw) => toBuffer(raw as Uint8Array).toString('base64');
  return undefined;
}

/** Bytes are text if they can be, since older writers do not mark text. Otherwise they come in base64. */
function convertPlain(raw: unknown): Value {
  if (raw === null || raw === undefined) return null;
  if (typeof raw === 'string' || typeof raw === 'boolean') return raw;
  if (typeof raw === 'number') return Number.isFinite(raw) ? raw : String(raw);
  if (typeof raw === 'bigint') return parseNumber(String(raw)) ?? null;
  if (raw instanceof Uint8Array) return toBuffer(raw).toString(isUtf8(raw) ? 'utf8' : 'base64');
  return Array.isArray(raw) ? raw.map(convertPlain) : convertMembers(raw, () => convertPlain);
}

/** The shortest numeral for a 32-bit float, so that 1.1 does not become 1.100000023841858. */
function convertFloat(raw: unknown): Value {
  const float = raw as number;
  const shortest = [6, 7, 8, 9].map((digits) => Number(float.toPrecision(digits)));
  return convertPlain(shortest.find((number) => Math.fround(number) === float) ?? float);
}

function formatInterval(bytes: Buffer): string {
  return `P${bytes.readUInt32LE(0)}M${bytes.readUInt32LE(4)}DT${bytes.readUInt32LE(8) / 1000}S`;
}

function convertMembers(raw: unknown, getConverter: (name: string) => Convert): Value {
  return Object.fromEntries(
    Object.entries(raw as object).map(([name, inner]) => [name, getConverter(name)(inner)]),
  );
}

function orNull(convert: Convert): Convert {
  return (raw) => (raw === null || raw === undefined ? null : convert(raw));
}

function toBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
