import { quoteIdentifier, quoteLiteral, quoteTable } from './connection.js';
import { type Column, findColumn, type Table } from './describe-table.js';

export function listKeyColumns(table: Table): Column[] {
  return table.primaryKey.flatMap((name) => findColumn(table, name) ?? []);
}

/** For a FROM clause: the table with its partitions, and without the tables that inherit from it. */
export function quoteRowSource(table: Table): string {
  return `${table.partitioned ? '' : 'ONLY '}${quoteTable(table)}`;
}

/** A key as values of its columns' types. `textAt` gives the SQL of each part's text. */
export function buildKeyTuple(key: Column[], textAt: (at: number) => string): string {
  const values = key.map(({ kind, type }, at) =>
    kind === 'bytes' ? `decode(${textAt(at)}, 'base64')` : `${textAt(at)}::${type}`,
  );
  return `(${values.join(', ')})`;
}

export function quoteKey({ primaryKey }: Table): string {
  return `(${primaryKey.map(quoteIdentifier).join(', ')})`;
}

/** A condition that the rows with these keys pass, for a signal, which can bind no values. */
export function buildKeyCondition(table: Table, keys: string[][]): string {
  const columns = listKeyColumns(table);
  const tuples = keys.map((key) => buildKeyTuple(columns, (at) => quoteLiteral(key[at] ?? '')));
  return `${quoteKey(table)} IN (VALUES ${tuples.join(', ')})`;
}

/** Selects the `key` and the `values` of a TableRow. `refer` gives the SQL of a column. */
export function buildRowSql(key: Column[], columns: Column[], refer: (column: Column) => string): string {
  const toValue = (column: Column): string => buildValueSql(column, refer(column));
  return `ARRAY[${key.map((column) => `${toValue(column)}::text`).join(', ')}] AS key,
          to_json(ARRAY[${columns.map((column) => `to_json(${toValue(column)})`).join(', ')}])::text AS values`;
}

/** As Debezium encodes the column: JSON as text, and bytes as base64. */
function buildValueSql({ kind, list }: Column, column: string): string {
  if (kind === 'json') return `${column}::text${list ? '[]' : ''}`;
  return kind === 'bytes' ? `replace(encode(${column}, 'base64'), chr(10), '')` : column;
}
