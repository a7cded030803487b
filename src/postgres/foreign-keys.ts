import type { TableName } from '../api/spec/postgres.js';
import type { Postgres } from './connection.js';
import type { Table } from './describe-table.js';

export interface ForeignKey {
  from: TableName;
  to: TableName;
  /** Pairs of the column that refers and the one that it refers to. */
  columns: [from: string, to: string][];
  /** At most one row refers to any other. */
  unique: boolean;
}

/** Those that leave the table or lead to it, in a fixed order. The copies that partitions have are left out. */
export function listForeignKeys(db: Postgres, { oid }: Table): Promise<ForeignKey[]> {
  const nameOf = (id: string): string =>
    `(SELECT json_build_object('schema', nspname, 'name', relname)
      FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid = ${id})`;
  return db.query<ForeignKey>(
    `SELECT ${nameOf('conrelid')} AS from, ${nameOf('confrelid')} AS to,
            (SELECT json_agg(ARRAY[f.attname, t.attname] ORDER BY place)
             FROM unnest(conkey, confkey) WITH ORDINALITY pair (own, other, place)
             JOIN pg_attribute f ON f.attrelid = conrelid AND f.attnum = own
             JOIN pg_attribute t ON t.attrelid = confrelid AND t.attnum = other) AS columns,
            EXISTS (SELECT FROM pg_constraint u
                    WHERE u.conrelid = k.conrelid AND u.contype IN ('p', 'u') AND u.conkey <@ k.conkey) AS unique
     FROM pg_constraint k WHERE contype = 'f' AND conparentid = 0 AND $1::oid IN (conrelid, confrelid)
     ORDER BY conrelid::regclass::text, conkey`,
    [oid],
  );
}
