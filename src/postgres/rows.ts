import { PostgresError } from './address.js';
import { identifier, literal, type Postgres, qualified } from './connection.js';
import type { Column, Table } from './table.js';

export interface TableRow {
  /** The transaction that wrote it. It changes with every update. */
  version: string;
  /** The primary key, as text that PostgreSQL reads back. */
  key: string[];
  /** The chosen columns, as a JSON array. */
  values: string;
}

const PAGE = 200;

/** Reads some columns of a table, in short statements that hold back no vacuum. */
export class RowReader {
  readonly #select: string;
  readonly #key: Column[];

  constructor(
    private readonly db: Postgres,
    table: Table,
    columns: Column[],
  ) {
    this.#key = table.primaryKey.flatMap((name) => table.columns.filter((column) => column.name === name));
    const key = this.#key.map((column) => `${spelling(column)}::text`);
    const values = columns.map((column) => `to_json(${spelling(column)})`);
    this.#select = `SELECT xmin::text AS version, ARRAY[${key.join(', ')}] AS key, to_json(ARRAY[${values.join(', ')}])::text AS values
                    FROM ${table.partitioned ? '' : 'ONLY '}${qualified(table)} t`;
  }

  /** Pages in key order. */
  async *scan(): AsyncGenerator<TableRow[]> {
    const order = this.#key.map(({ name }) => `t.${identifier(name)}`).join(', ');
    const after = `WHERE (${order}) > ${this.#tuple((at) => `$${at + 1}`)}`;
    for (let last: string[] | undefined; ;) {
      const rows: TableRow[] = await this.db.query(
        `${this.#select} ${last ? after : ''} ORDER BY ${order} LIMIT ${PAGE}`,
        last,
      );
      if (rows.length > 0) yield rows;
      if (rows.length < PAGE) return;
      last = rows.at(-1)?.key;
    }
  }

  /** The rows with these keys. A text that is no value of its column's type matches none. */
  async find(keys: string[][]): Promise<TableRow[]> {
    if (keys.length === 0) return [];
    const wanted = `SELECT ${this.#tuple((at) => `(k->>${at})`).slice(1, -1)} FROM json_array_elements($1) k`;
    try {
      return await this.db.query(`${this.#select} WHERE ${this.#columns()} IN (${wanted})`, [
        JSON.stringify(keys),
      ]);
    } catch (error) {
      if (!(error instanceof PostgresError) || !error.code?.startsWith('22')) throw error;
      if (keys.length === 1) return [];
      const half = keys.length >> 1;
      return [...(await this.find(keys.slice(0, half))), ...(await this.find(keys.slice(half)))];
    }
  }

  /** A condition that these rows pass, for a signal, which can bind no values. */
  conditionFor(keys: string[][]): string {
    return `${this.#columns()} IN (VALUES ${keys.map((key) => this.#tuple((at) => literal(key[at] ?? ''))).join(', ')})`;
  }

  #columns(): string {
    return `(${this.#key.map(({ name }) => identifier(name)).join(', ')})`;
  }

  #tuple(textAt: (at: number) => string): string {
    const values = this.#key.map(({ kind, type }, at) =>
      kind === 'bytes' ? `decode(${textAt(at)}, 'base64')` : `${textAt(at)}::${type}`,
    );
    return `(${values.join(', ')})`;
  }
}

/** As Debezium spells the column: JSON as text, and bytes as base64. */
function spelling({ name, kind, list }: Column): string {
  const column = `t.${identifier(name)}`;
  if (kind === 'json') return `${column}::text${list ? '[]' : ''}`;
  return kind === 'bytes' ? `replace(encode(${column}, 'base64'), chr(10), '')` : column;
}
