import { DateTime, Decimal } from 'surrealdb';
import { NANOS_PER_SECOND, parseMoment } from '../../src/common/dates.js';
import { digest } from '../../src/common/digest.js';
import { isNumber, readJson, writeJson } from '../../src/common/json.js';
import { toCanonicalNumber, parseNumber } from '../../src/common/numbers.js';

// A document's `filter` as the first release writes it. Stores hold this, so it never changes.

export function firstReleaseFilter(metadata) {
  const values = {};
  for (const [column, value] of Object.entries(metadata)) {
    const [key, whole] = ['c', 'w'].map((letter) => letter + digest(column).slice(0, 16));
    if (Array.isArray(value)) values[whole] = value.length > 0 ? value.map(comparable) : undefined;
    else values[key] = comparable(value);
    if (typeof value === 'string' && values[key] !== value) values[whole] = value.toWellFormed();
  }
  return values;
}

function comparable(value) {
  if (value === null) return undefined;
  if (isNumber(value)) return comparableNumber(value);
  if (typeof value === 'object') return comparableText(writeJson(value));
  if (typeof value === 'boolean') return value;
  if (/^(true|false)$/i.test(value)) return value.toLowerCase() === 'true';
  const number = value.length <= 200 ? parseNumber(value) : undefined;
  if (number !== undefined) return comparableNumber(number);
  const moment = /^\d{4}-/.test(value) ? parseMoment(value) : undefined;
  if (!moment) return comparableText(value);
  const nanos = ((moment.nanos % NANOS_PER_SECOND) + NANOS_PER_SECOND) % NANOS_PER_SECOND;
  return new DateTime([(moment.nanos - nanos) / NANOS_PER_SECOND, nanos]);
}

const comparableText = (text) =>
  (text.length > 200 ? text.slice(0, 200) + digest(text) : text).toWellFormed();

function comparableNumber(value) {
  const double = Number(value.toString());
  const small = Math.abs(double) < 2 ** 53;
  if (small && typeof value === 'number') return value;
  if (Math.abs(double) >= 1e28) return Math.sign(double) * Infinity;
  if (double === 0) return 0;
  const text = toCanonicalNumber(value.toString());
  return small && text.length > 28 ? double : new Decimal(text.slice(0, 29).replace(/\.$/, ''));
}

/** Leaves the chosen documents as a pod of the first release would have written them. */
export async function writeAsFirstRelease({ store: { db, tables } }, chosen = (key: string) => key !== '') {
  const [documents] = await db.query(`SELECT id, key, columns, metadata FROM ${tables.document}`);
  const page = documents
    .filter(({ key }) => chosen(key))
    .map(({ id, columns, metadata }) => {
      const row = readJson(columns);
      const values = Object.keys(JSON.parse(metadata)).map((name) => [name, row[name] ?? null]);
      return { id, filter: firstReleaseFilter(Object.fromEntries(values)) };
    });
  await db.queryWithRetry('FOR $one IN $page { UPDATE $one.id SET filter = $one.filter RETURN NONE }', {
    page,
  });
}
