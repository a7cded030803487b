import { readJson, type Value, type ValueObject } from '../../common/json.js';
import { type ColumnProfile, profileColumn } from '../../files/guess/profile-columns.js';
import type { Postgres } from '../../postgres/connection.js';
import type { Table } from '../../postgres/describe-table.js';
import { RowReader } from '../../postgres/row-reader.js';

export interface TableSample {
  table: Table;
  rows: ValueObject[];
  profiles: ColumnProfile[];
}

/** The first rows of a table that has a primary key, and what they show of its columns. Throws PostgresError. */
export async function sampleTable(db: Postgres, table: Table): Promise<TableSample> {
  const columns = table.columns.filter(
    ({ generated, kind }) => !generated && !['other', 'bytes', 'json'].includes(kind),
  );
  const page = await new RowReader(db, table, columns).scan().next();
  const rows = (page.done ? [] : page.value).map((row) => {
    const values = readJson(row.values) as Value[];
    return Object.fromEntries(columns.map((column, at) => [column.name, values[at] ?? null]));
  });
  // Debezium's schemas give the types.
  const profiles = columns.flatMap(({ name: column, kind, type }) =>
    profileColumn(column, rows).map((profile) => ({
      ...profile,
      types: [],
      ...(kind !== 'text' && { kind: type === 'uuid' ? ('id' as const) : ('scalar' as const) }),
    })),
  );
  return { table, rows, profiles };
}
