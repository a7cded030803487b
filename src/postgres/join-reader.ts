import { randomUUID } from 'node:crypto';
import { buildKeyTuple, buildRowSql, listKeyColumns, quoteRowSource } from './column-sql.js';
import { type Postgres, quoteIdentifier } from './connection.js';
import { type Column, findColumn, type Table } from './describe-table.js';
import { chooseComparison } from './join-types.js';
import type { TableRow } from './row-reader.js';

/** A table, with pairs of the previous table's column and its own. */
export interface JoinHop {
  table: Table;
  join: [parent: string, own: string][];
}

/** A row at the end of a join. Its `version` changes with any row on the way there. */
export interface JoinedRow extends TableRow {
  /** The place of its parent among those that were asked for. */
  parent: number;
}

const ROWS_PER_FETCH = { narrow: 2000, wide: 200 };

/**
 * Pages of what PostgreSQL's own join finds for the parents with these keys, in no order, with some columns of the
 * last table. The server keeps the result in a held cursor, so no lock or snapshot outlasts the join itself.
 */
export async function* readJoin(
  db: Postgres,
  parent: Table,
  keys: string[][],
  hops: JoinHop[],
  columns: Column[],
): AsyncGenerator<JoinedRow[]> {
  const cursor = quoteIdentifier(randomUUID());
  const mayBeLarge = columns.some(({ kind, list }) => list || ['text', 'json', 'bytes'].includes(kind));
  const count = ROWS_PER_FETCH[mayBeLarge ? 'wide' : 'narrow'];
  await db.query(
    `DECLARE ${cursor} NO SCROLL CURSOR WITH HOLD FOR ${buildJoinQuery(parent, hops, columns)}`,
    [keys.map((key) => JSON.stringify(key))],
  );
  try {
    for (let full = true; full;) {
      const rows = await db.query<JoinedRow>(`FETCH ${count} FROM ${cursor}`);
      full = rows.length === count;
      yield rows;
    }
  } finally {
    // A session that broke has taken it along.
    await db.query(`CLOSE ${cursor}`).catch(() => undefined);
  }
}

function buildJoinQuery(parent: Table, hops: JoinHop[], columns: Column[]): string {
  const tables = [parent, ...hops.map(({ table }) => table)];
  const joins = hops.map(({ table, join }, at) => {
    const tests = join.map(([before, own]) => {
      const [left, right] = [findColumn(tables[at] ?? parent, before), findColumn(table, own)];
      const cast = left && right && chooseComparison(left, right) === 'text' ? '::text' : '';
      return `t${at + 1}.${quoteIdentifier(own)}${cast} = t${at}.${quoteIdentifier(before)}${cast}`;
    });
    return `JOIN ${quoteRowSource(table)} t${at + 1} ON ${tests.join(' AND ')}`;
  });
  const key = listKeyColumns(parent);
  const row = buildRowSql(
    listKeyColumns(tables.at(-1) ?? parent),
    columns,
    ({ name }) => `t${hops.length}.${quoteIdentifier(name)}`,
  );
  // Unlike the elements of a JSON array, those of an array are counted by the planner.
  return `SELECT (wanted.place - 1)::int AS parent, concat_ws(' ', ${tables.map((_, at) => `t${at}.xmin`).join(', ')}) AS version, ${row}
          FROM unnest($1::json[]) WITH ORDINALITY wanted (k, place)
          JOIN ${quoteRowSource(parent)} t0 ON (${key.map(({ name }) => `t0.${quoteIdentifier(name)}`).join(', ')})
            = ${buildKeyTuple(key, (at) => `(wanted.k->>${at})`)}
          ${joins.join(' ')}`;
}
