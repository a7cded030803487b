import { buildDeclaredConversions, type Conversion } from '../../api/column-types.js';
import type { DocumentSpec } from '../../api/spec/document.js';
import { BadInput, shorten } from '../../common/errors.js';
import { createLimitError, MAX_COLUMNS, MAX_METADATA_ITEMS } from '../../common/input-limits.js';
import { getField, type Value, type ValueObject, writeJson } from '../../common/json.js';
import { lookUpPath } from '../../common/paths.js';
import { RowSize } from '../../common/row-size.js';
import { getFieldSchemas, getSchemaConversion } from './connect-schema.js';
import { buildKey, type Key } from './key.js';

/** `undefined` stands for a value that the source left out as unchanged. */
export type Columns = Map<string, Value | undefined>;

/** Throws BadInput if there are too many. */
export function listColumnNames(row: ValueObject): string[] {
  const names = Object.keys(row);
  if (names.length > MAX_COLUMNS) throw createLimitError('columns');
  return names;
}

/** Turns a source's raw columns into real values, without the excluded ones. Throws BadInput. */
export class ColumnReader {
  readonly #excluded: Set<string>;
  readonly #conversions: ReturnType<typeof buildDeclaredConversions>;

  constructor(
    private readonly document: DocumentSpec,
    source: 'debezium' | 'plain',
    private readonly isPlaceholder: (value: Value) => boolean = () => false,
  ) {
    this.#excluded = new Set(document.exclude.map((name) => name.toLowerCase()));
    this.#conversions = buildDeclaredConversions(source);
  }

  get keyColumns(): string[] {
    return this.document.key;
  }

  readColumns(raw: ValueObject, schema?: Value): Columns {
    const schemas = getFieldSchemas(schema);
    const columns: Columns = new Map();
    const size = new RowSize();
    for (const name of listColumnNames(raw)) {
      if (this.#excluded.has(name.toLowerCase())) continue;
      const value = this.#read(name, raw[name] ?? null, schemas);
      size.add(name);
      size.add(value ?? null);
      columns.set(name, value);
    }
    const lists = this.document.metadata
      .map((path) => lookUpPath((name) => columns.get(name), path))
      .filter((value) => Array.isArray(value));
    if (lists.reduce((sum, list) => sum + list.length, 0) > MAX_METADATA_ITEMS)
      throw createLimitError('metadata');
    return columns;
  }

  /** Reads the key columns alone: in a delete, the other columns hold dummy values. */
  readKey(table: string, raw: ValueObject, schema?: Value): Key {
    const schemas = getFieldSchemas(schema);
    return buildKey(table, this.document.key, (name) => {
      const value = getField(raw, name);
      return value === undefined ? undefined : this.#read(name, value, schemas);
    });
  }

  #read(name: string, value: Value, schemas: ReadonlyMap<string, ValueObject>): Value | undefined {
    if (value === null) return null;
    if (this.isPlaceholder(value)) return undefined;
    const conversion = getSchemaConversion(schemas.get(name)) ?? this.#declared(name);
    const converted = conversion ? conversion.convert(value) : value;
    if (converted !== undefined) return converted;
    throw new BadInput(
      'invalid-value',
      `the column "${shorten(name, 256)}" is not ${conversion?.expected ?? ''}`,
      writeJson(value),
    );
  }

  #declared(name: string): Conversion | undefined {
    const type = getField(this.document.types, name);
    return type && this.#conversions[type];
  }
}
