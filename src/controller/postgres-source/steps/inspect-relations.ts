import type { PipelineSpec } from '../../../api/pipeline.js';
import { listRelatedTables, resolveRelations } from '../../../api/relations.js';
import { parseTableName } from '../../../api/spec/postgres.js';
import type { Warning } from '../../../api/status.js';
import type { Postgres } from '../../../postgres/connection.js';
import { describeTable, type Table } from '../../../postgres/describe-table.js';
import {
  checkPartitionOverlap,
  checkRelations,
  findUnindexedJoins,
} from '../../../postgres/preflight-relations.js';
import { checkTable, type Fault } from '../../../postgres/preflight.js';
import {
  listStoredRelations,
  parseRelations,
  type StateRecord,
} from '../../../store/generations/pipeline-state.js';

/** A table whose rows the store keeps for relations. */
export interface InspectedRelatedTable {
  /** As `schema.name`. */
  name: string;
  /** Those that are stored. */
  columns: string[];
  /** Absent if the database has none. */
  table: Table | undefined;
  /** Whether it may be published. */
  sound: boolean;
}

interface InspectedRelations {
  related: InspectedRelatedTable[];
  faults: Fault[];
  warnings: Warning[];
}

/**
 * Only the spec's relations can be at fault. Those that an edit is retiring are followed as far as they can be, since
 * the edit may be the answer to a dropped table or a renamed column. Throws PostgresError.
 */
export async function inspectRelations(
  db: Postgres,
  spec: PipelineSpec,
  state: StateRecord | undefined,
  root: Table,
): Promise<InspectedRelations> {
  const relations = resolveRelations(spec);
  const stored = listRelatedTables(state ? listStoredRelations(state) : relations);
  const wanted = listRelatedTables(relations).map(({ name }) => name);
  const served = listRelatedTables(state ? parseRelations(state.shape.relations) : relations);
  const [tables, unsound, faults] = [new Map<string, Table>(), new Set<string>(), [] as Fault[]];

  for (const name of new Set([...stored.map((one) => one.name), ...wanted])) {
    const isRoot = name === `${root.schema}.${root.name}`;
    const table = isRoot ? root : await describeTable(db, parseTableName(name));
    if (table) tables.set(name, table);
    if (!table || isRoot) continue;
    // A table that an edit brings in is checked as a new pipeline's is.
    const isNew = !served.some((one) => one.name === name);
    const found = (await checkTable(db, table)).map(({ reason, message, advisory }) => ({
      reason,
      message: `for the related table ${name}, ${message}`,
      ...(advisory && !isNew && { advisory }),
    }));
    if (table.primaryKey.length === 0 || found.some(({ advisory }) => !advisory)) unsound.add(name);
    if (wanted.includes(name)) faults.push(...found);
  }
  if (relations.length > 0)
    faults.push(
      ...checkRelations(relations, root, tables),
      ...(await checkPartitionOverlap(db, [root, ...wanted.flatMap((name) => tables.get(name) ?? [])])),
    );
  return {
    related: stored.map(({ name, columns }) => ({
      name,
      columns,
      table: tables.get(name),
      sound: !unsound.has(name),
    })),
    faults,
    warnings: await findUnindexedJoins(db, relations, root, tables),
  };
}

/** The tables that belong in the publication beside the root. */
export function listPublishable(related: InspectedRelatedTable[], root: Table): Table[] {
  return related.flatMap(({ table, sound }) => (table && sound && table.oid !== root.oid ? [table] : []));
}
