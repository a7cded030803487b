import type { TableName } from '../api/spec/postgres.js';

/** The table that a manifest names as `name`, `schema.name` or by its topic. A bare name is in the schema of `beside`. */
export function locateTable(written: string, beside: Pick<TableName, 'schema'>): TableName {
  const [name = '', schema = beside.schema] = written.split('.').reverse();
  return { schema, name };
}
