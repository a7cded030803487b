import type { TableName } from '../../api/spec/postgres.js';
import type { Postgres } from '../../postgres/connection.js';
import { describeTable, type Table } from '../../postgres/describe-table.js';
import { type ForeignKey, listForeignKeys } from '../../postgres/foreign-keys.js';

interface Hop {
  table: Table;
  /** Pairs of the parent's column and this table's. */
  pairs: [parent: string, own: string][];
}

/** A way from a table to others that foreign keys show. */
export interface FoundJoin extends Hop {
  /** What to call it, the best first. */
  names: string[];
  many: boolean;
  link?: Hop;
  /** Those that go on from it. */
  inner: FoundJoin[];
}

const isSame = (a: TableName, b: TableName): boolean => a.schema === b.schema && a.name === b.name;

/** What the root refers to, what refers to it and what that refers to in turn, and what link tables join it with. */
export async function findJoins(db: Postgres, root: Table): Promise<FoundJoin[]> {
  const keys = await listForeignKeys(db, root);
  const joins = await followKeys(
    db,
    keys.filter(({ from }) => isSame(from, root)),
  );
  const incoming = keys.filter(({ to }) => isSame(to, root));
  for (const key of incoming) {
    const table = await describeTable(db, key.from);
    if (!table) continue;
    const hop = { table, pairs: key.columns.map(([from, to]): [string, string] => [to, from]) };
    const others = (isSame(table, root) ? [] : await listForeignKeys(db, table)).filter(
      ({ from, columns }) => isSame(from, table) && JSON.stringify(columns) !== JSON.stringify(key.columns),
    );
    const onward = await followKeys(db, others);
    const byRole = `${table.name}_by_${nameRole(key)}`;
    const [far] = onward;
    if (far && others.length === 1 && isLinkTable(table, [key, ...others])) {
      const names = [...(isSame(far.table, root) ? [] : [far.table.name]), byRole];
      joins.push({ ...far, names, many: true, link: hop });
      continue;
    }
    const ambiguous = isSame(table, root) || incoming.filter(({ from }) => isSame(from, table)).length > 1;
    const inner = onward.filter((one) => !isSame(one.table, root) && !isSame(one.table, table));
    joins.push({ ...hop, names: ambiguous ? [byRole] : [table.name, byRole], many: !key.unique, inner });
  }
  return joins;
}

async function followKeys(db: Postgres, keys: ForeignKey[]): Promise<FoundJoin[]> {
  const joins: FoundJoin[] = [];
  for (const key of keys) {
    const [table, role] = [await describeTable(db, key.to), nameRole(key)];
    if (table)
      joins.push({ table, pairs: key.columns, names: [role, `${role}_row`], many: false, inner: [] });
  }
  return joins;
}

/** `editor` for `editor_id`. Columns that both tables call alike, such as a tenant's, say nothing of the role. */
function nameRole({ columns, to }: ForeignKey): string {
  const telling = columns.length === 1 ? columns : columns.filter(([from, other]) => from !== other);
  const [column] = telling.length === 1 ? (telling[0] ?? []) : [];
  const role = column?.replace(/(_(id|uuid|key|code|ID)|(?<=[a-z])I[dD])$/, '');
  return role === undefined || role === 'id' ? to.name : role;
}

/** Its key is made of its two foreign keys, or it has no text of its own. */
function isLinkTable({ primaryKey, columns }: Table, keys: ForeignKey[]): boolean {
  const referring = new Set(keys.flatMap((key) => key.columns.map(([from]) => from)));
  const own = columns.filter(({ name }) => !referring.has(name) && !primaryKey.includes(name));
  const keyedByBoth = primaryKey.length === referring.size && primaryKey.every((name) => referring.has(name));
  return keyedByBoth || own.every(({ kind }) => kind !== 'text');
}
