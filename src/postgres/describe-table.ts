import type { TableName } from '../api/spec/postgres.js';
import { digest } from '../common/digest.js';
import { getField } from '../common/json.js';
import type { Postgres } from './connection.js';

/** How a column's values are read. Those of the kind `other` cannot be compared with what Debezium sends. */
export type ColumnKind =
  'text' | 'plain' | 'decimal' | 'json' | 'date' | 'timestamp' | 'time' | 'interval' | 'bytes' | 'other';

export interface Column {
  name: string;
  /** For a cast, with no length. */
  type: string;
  kind: ColumnKind;
  list: boolean;
  /** PostgreSQL's log leaves such a column out. */
  generated: boolean;
  /** The type's name, under any domain and array. */
  base: string;
  isEnum: boolean;
  /** The type's length or precision, as PostgreSQL encodes it, or -1. */
  modifier: number;
  /** Its collation is nondeterministic. */
  folded: boolean;
  /** Changes with any DDL that could change its values without sending events. */
  definition: string;
  /** An enum's values. */
  labels: string | null;
}

export interface Table extends TableName {
  oid: string;
  partitioned: boolean;
  columns: Column[];
  primaryKey: string[];
  /** The planner's estimate. */
  rows: number;
  /** Changes when a partition is attached or dropped. */
  parts: string;
  /** The part of `storage` that no column has a share in. */
  files: string;
  /** Changes with any DDL that could change rows without sending events. */
  fingerprint: string;
  /** Changes when rows may have been rewritten or removed in place, which sends no events. So does VACUUM FULL. */
  storage: string;
  /** A table that inherits from it, and is no partition. */
  child: string | undefined;
}

const KINDS: Record<string, ColumnKind> = Object.fromEntries(
  Object.entries({
    text: 'text varchar bpchar citext',
    plain: 'bool int2 int4 int8 float4 float8 uuid inet cidr macaddr macaddr8 ltree',
    decimal: 'numeric',
    json: 'json jsonb',
    date: 'date',
    timestamp: 'timestamp timestamptz',
    time: 'time',
    interval: 'interval',
    bytes: 'bytea',
  }).flatMap(([kind, types]) => types.split(' ').map((type) => [type, kind as ColumnKind])),
);

interface Attribute extends Omit<Column, 'kind'> {
  keyPlace: number | null;
}

export function findColumn({ columns }: Table, name: string): Column | undefined {
  return columns.find((column) => column.name === name);
}

/** Undefined if there is no such table. */
export async function describeTable(db: Postgres, { schema, name }: TableName): Promise<Table | undefined> {
  const [found] = await db.query<{
    oid: string;
    partitioned: boolean;
    rows: number;
    parts: string;
    files: string;
    child: string | null;
  }>(
    `SELECT c.oid::text, c.relkind = 'p' AS partitioned,
            sum(greatest(l.reltuples::float8, pg_stat_get_live_tuples(l.oid))) AS rows,
            string_agg(l.oid::text, ',' ORDER BY l.oid) AS parts,
            string_agg(concat(l.relfilenode, l.relreplident), ',' ORDER BY l.oid) AS files,
            (SELECT min(inhrelid::regclass::text) FROM pg_inherits WHERE inhparent = c.oid AND c.relkind = 'r') AS child
     FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
     LEFT JOIN pg_class l ON l.relkind = 'r' AND (l.oid = c.oid OR l.oid IN (SELECT relid FROM pg_partition_tree(c.oid)))
     WHERE n.nspname = $1 AND c.relname = $2 AND c.relkind IN ('r', 'p') GROUP BY c.oid`,
    [schema, name],
  );
  if (!found) return undefined;

  const attributes = await db.query<Attribute>(
    `SELECT a.attname AS name, format_type(t.oid, -1) AS type, e.typname AS base, e.typtype = 'e' AS "isEnum",
            t.typcategory = 'A' AS list, a.attgenerated <> '' AS generated,
            array_position(k.conkey, a.attnum) AS "keyPlace", greatest(a.atttypmod, d.typtypmod) AS modifier,
            EXISTS (SELECT FROM pg_collation WHERE oid = a.attcollation AND NOT collisdeterministic) AS folded,
            concat_ws(' ', a.attnum, a.attname, a.atttypid, a.atttypmod, a.attgenerated) AS definition,
            (SELECT string_agg(enumlabel, ',' ORDER BY oid) FROM pg_enum WHERE enumtypid = e.oid) AS labels
     FROM pg_attribute a JOIN pg_type d ON d.oid = a.atttypid
     JOIN pg_type t ON t.oid = CASE d.typtype WHEN 'd' THEN d.typbasetype ELSE d.oid END
     JOIN pg_type e ON e.oid = CASE t.typcategory WHEN 'A' THEN t.typelem ELSE t.oid END
     LEFT JOIN pg_constraint k ON k.conrelid = a.attrelid AND k.contype = 'p'
     WHERE a.attrelid = $1 AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum`,
    [found.oid],
  );
  return {
    schema,
    name,
    oid: found.oid,
    partitioned: found.partitioned,
    rows: found.rows,
    columns: attributes.map(
      ({ name: column, type, list, generated, base, isEnum, modifier, folded, definition, labels }) => {
        const kind = isEnum ? 'plain' : (getField(KINDS, base) ?? 'other');
        return {
          name: column,
          type,
          list,
          generated,
          base,
          isEnum,
          modifier,
          folded,
          definition,
          labels,
          kind: list && ['bytes', 'interval'].includes(kind) ? 'other' : kind,
        };
      },
    ),
    primaryKey: attributes
      .filter(({ keyPlace }) => keyPlace !== null)
      .sort((a, b) => Number(a.keyPlace) - Number(b.keyPlace))
      .map((attribute) => attribute.name),
    parts: digest(JSON.stringify(found.parts)),
    files: found.files,
    // Attaching or dropping a partition sends no events either.
    fingerprint: digest(JSON.stringify([found.parts, attributes.map(({ definition }) => definition)])),
    storage: digest(JSON.stringify([found.files, attributes.map(({ labels }) => labels)])),
    child: found.child ?? undefined,
  };
}
