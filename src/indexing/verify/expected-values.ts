import { measureDuration } from '../../common/durations.js';
import { BadInput, catchBadInput } from '../../common/errors.js';
import { getField, isNumber, isObject, readJson, type Value } from '../../common/json.js';
import type { TableRow } from '../../postgres/row-reader.js';
import type { Column, ColumnKind } from '../../postgres/describe-table.js';
import { type Key, buildKey } from '../events/key.js';
import type { Row } from '../events/row.js';
import { buildDeclaredConversions } from '../../api/column-types.js';
import { type Convert, elementwise, toDate, toJson, toTimestamp } from '../../common/convert-values.js';
import type { ComparedTable } from './table-and-index.js';

/** From PostgreSQL's JSON to what Debezium's event is read as. Undefined where that is not known, as for a date BC. */
const CONVERSIONS: Partial<Record<ColumnKind, Convert>> = {
  // Debezium's exact decimals have no NaN and no infinity.
  decimal: (value) => (isNumber(value) ? value : null),
  json: toJson,
  date: (value) => (typeof value === 'string' && /^\d/.test(value) ? toDate(value) : undefined),
  timestamp: toTimestamp(() => undefined),
  time: (value) => value,
  interval: (value) => (typeof value === 'string' && value.startsWith('P') ? value : undefined),
};

/** What the index should hold for the rows of a table. */
export class ExpectedValues {
  /** Those that are read and compared. */
  readonly columns: Column[];
  /** Those that are indexed, and cannot be compared. */
  readonly uncompared: string[];
  readonly #allowed: Set<string>;
  readonly #types: Map<string, string>;
  readonly #conversions = buildDeclaredConversions('debezium');

  constructor(private readonly compared: ComparedTable) {
    const { table, document } = compared;
    const excluded = new Set(document.exclude.map((name) => name.toLowerCase()));
    const kept = table.columns.filter(({ name }) => !excluded.has(name.toLowerCase()));
    this.#allowed = new Set(kept.map(({ name }) => name));
    this.columns = kept.filter(({ kind, generated }) => kind !== 'other' && !generated);
    this.#types = new Map(this.columns.map(({ name, type }) => [name, type]));
    this.uncompared = kept
      .filter(({ kind, generated }) => kind === 'other' && !generated)
      .map(({ name }) => name);
  }

  /** The row's key, or why it has none, and its values. The row was read with `columns`, or with some of them. */
  read(
    row: TableRow,
    columns = this.columns,
  ): { key: Key | BadInput; values: Map<string, Value | undefined> } {
    const raw = readJson(row.values) as Value[];
    const values = new Map(
      columns.map((column, at) => {
        const value = catchBadInput(() => this.#convert(column, raw[at] ?? null));
        return [column.name, value instanceof BadInput ? undefined : value];
      }),
    );
    return {
      key: catchBadInput(() =>
        buildKey(this.compared.topic, this.compared.document.key, (name) => values.get(name)),
      ),
      values,
    };
  }

  /** The names of the columns in which the document differs. An absent column equals null. */
  findDifferences(values: Map<string, Value | undefined>, { cells }: Row): string[] {
    const changed = this.columns
      .map(({ name }) => name)
      .filter((name) => this.differs(name, values, (cells.get(name) ?? { value: null }).value));
    const surplus = this.compared.related?.editing
      ? []
      : [...cells.keys()].filter((name) => !this.#allowed.has(name));
    return [...changed, ...surplus];
  }

  /** False if either value is not known. */
  differs(name: string, values: Map<string, Value | undefined>, held: Value | undefined): boolean {
    const wanted = values.get(name);
    return (
      wanted !== undefined && held !== undefined && !isSameValue(wanted, held, this.#types.get(name) ?? '')
    );
  }

  /** The columns whose value the record does not know. One that a related row lacks was not in use when it came. */
  findUnknown({ cells }: Row): string[] {
    const names = this.compared.related ? this.#allowed : cells.keys();
    return [...names].filter((name) => cells.get(name)?.value === undefined);
  }

  #convert({ name, kind, list }: Column, raw: Value): Value | undefined {
    if (raw === null) return null;
    const [reading, declared] = [CONVERSIONS[kind], getField(this.compared.document.types, name)];
    if (reading) return (list ? elementwise(reading) : reading)(raw);
    return declared ? this.#conversions[declared].convert(raw) : raw;
  }
}

/** Java and PostgreSQL print some floats with different digits. */
function isSameValue(a: Value | undefined, b: Value | undefined, type: string): boolean {
  if (isNumber(a) && isNumber(b)) {
    const [left, right] = [a.toString(), b.toString()];
    if (type.startsWith('real')) return Math.fround(Number(left)) === Math.fround(Number(right));
    return type.startsWith('double') ? Number(left) === Number(right) : left === right;
  }
  // As in PostgreSQL, a day equals 24 hours. That is also what a Debezium that counts microseconds makes of it.
  if (type === 'interval' && typeof a === 'string' && typeof b === 'string')
    return Math.abs(measureDuration(a) - measureDuration(b)) < 0.001;
  if (Array.isArray(a) && Array.isArray(b))
    return a.length === b.length && a.every((inner, at) => isSameValue(inner, b[at], type));
  if (!isObject(a) || !isObject(b)) return a === b;
  return (
    Object.keys(a).length === Object.keys(b).length &&
    Object.entries(a).every(([name, inner]) => isSameValue(inner, getField(b, name), type))
  );
}
