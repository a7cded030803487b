export function plain(document) {
  return { routingKey: 'documents', headers: {}, body: JSON.stringify(document) };
}

export const UNCHANGED = '__debezium_unavailable_value';

/** A PostgreSQL change in a transaction of its own. */
export function change(
  op: string,
  lsn: number,
  row,
  { table = 'items', headers = {}, source = {}, before = null } = {},
) {
  const body = {
    before: op === 'd' ? row : before,
    after: op === 'd' ? null : row,
    source: {
      connector: 'postgresql',
      name: 'shop',
      db: 'shop',
      schema: 'public',
      table,
      lsn,
      sequence: JSON.stringify([String(lsn - 1), String(lsn)]),
      ...source,
    },
    op,
  };
  return { routingKey: `shop.public.${table}`, headers, body: JSON.stringify(body) };
}

/** The delete and the create that Debezium sends for a change of primary key. */
export function keyChange(lsn: number, oldKey, newKey, row, options = {}) {
  return [
    change('d', lsn, oldKey, { ...options, headers: { '__debezium.newkey': JSON.stringify(newKey) } }),
    change(
      'c',
      lsn,
      { ...row, ...newKey },
      { ...options, headers: { '__debezium.oldkey': JSON.stringify(oldKey) } },
    ),
  ];
}
