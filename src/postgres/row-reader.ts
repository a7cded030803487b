import { buildKeyTuple, buildRowSql, listKeyColumns, quoteKey, quoteRowSource } from './column-sql.js';
import { type Postgres, quoteIdentifier } from './connection.js';
import type { Column, Table } from './describe-table.js';
import { PostgresError } from './errors.js';

export interface TableRow {
  /** The transaction that wrote it. It changes with every update. */
  version: string;
  /** The primary key, as text that PostgreSQL reads back. */
  key: string[];
  /** The chosen columns, as a JSON array. */
  values: string;
}

const PAGE = 200;
/** A page ends with the row that passes this. */
const PAGE_BYTES = 4 * 2 ** 20;

/** Reads some columns of a table, in short statements that hold back no vacuum. */
export class RowReader {
  readonly #key: Column[];
  /** The server measures so many rows to fill a page, so it follows their size. */
  #limit = PAGE;

  constructor(
    private readonly db: Postgres,
    private readonly table: Table,
    private readonly columns: Column[],
  ) {
    this.#key = listKeyColumns(table);
  }

  /** Pages in key order: of the whole table, or of the rows with these keys, which must be of the key's types. */
  async *scan(keys?: string[][]): AsyncGenerator<TableRow[]> {
    const chosen = keys ? [JSON.stringify(keys)] : [];
    const wanted = `SELECT ${buildKeyTuple(this.#key, (at) => `(k->>${at})`).slice(1, -1)} FROM json_array_elements($1) k`;
    const among = keys ? `${quoteKey(this.table)} IN (${wanted})` : 'true';
    const after = `${among} AND ${quoteKey(this.table)} > ${buildKeyTuple(this.#key, (at) => `$${chosen.length + at + 1}`)}`;
    for (let last: string[] | undefined; ;) {
      const limit = this.#limit;
      const rows = await this.db.query<TableRow & { measured: number }>(
        this.#buildPageQuery(last ? after : among, limit),
        [...chosen, ...(last ?? [])],
      );
      const cut = rows.length < (rows[0]?.measured ?? 0);
      this.#limit = cut ? rows.length : Math.min(PAGE, limit * 2);
      if (rows.length > 0) yield rows.map(({ version, key, values }) => ({ version, key, values }));
      if (!cut && (rows.length < limit || rows.length === keys?.length)) return;
      last = rows.at(-1)?.key;
    }
  }

  /** The rows with these keys, all at once. A text that is no value of its column's type matches none. */
  async find(keys: string[][]): Promise<TableRow[]> {
    if (keys.length === 0) return [];
    try {
      const rows: TableRow[] = [];
      for await (const page of this.scan(keys)) rows.push(...page);
      return rows;
    } catch (error) {
      if (!(error instanceof PostgresError) || !error.code?.startsWith('22')) throw error;
      if (keys.length === 1) return [];
      const half = keys.length >> 1;
      return [...(await this.find(keys.slice(0, half))), ...(await this.find(keys.slice(half)))];
    }
  }

  /** Only the rows that fit are written out. Until then a large value is a pointer into its TOAST table. */
  #buildPageQuery(condition: string, limit: number): string {
    const { table, columns } = this;
    const read = [...new Set([...this.#key, ...columns])];
    const alias = (column: Column): string => `c${read.indexOf(column)}`;
    const order = this.#key.map(alias).join(', ');
    const sizes = ['0', ...columns.flatMap(buildSizeSql)];
    return `SELECT version, measured, ${buildRowSql(this.#key, columns, alias)}
            FROM (SELECT *, count(*) OVER ()::int AS measured, sum(size) OVER (ORDER BY ${order}) - size AS before
                  FROM (SELECT xmin::text AS version, (SELECT sum(n) FROM unnest(ARRAY[${sizes.join(', ')}]) n) AS size,
                          ${read.map((column) => `t.${quoteIdentifier(column.name)} AS ${alias(column)}`).join(', ')}
                        FROM ${quoteRowSource(table)} t WHERE ${condition}
                        ORDER BY ${order} LIMIT ${limit}) limited) page
            WHERE before < ${PAGE_BYTES} ORDER BY ${order}`;
  }
}

/** The bytes of a column that can be large. Those of text and bytea are known without reading it. */
function buildSizeSql({ name, kind, list }: Column): string[] {
  const column = `t.${quoteIdentifier(name)}`;
  if (kind === 'bytes') return [`octet_length(${column})`];
  return list || kind === 'text' || kind === 'json' ? [`octet_length(${column}::text)`] : [];
}
