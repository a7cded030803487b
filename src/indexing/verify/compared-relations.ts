import type { JoinPlan } from '../../api/join-plan.js';
import type { PipelineSpec } from '../../api/pipeline.js';
import { listRelatedTables, type RelatedTable, type Relation, toRelatedSpec } from '../../api/relations.js';
import type { Postgres } from '../../postgres/connection.js';
import { describeTable, type Table } from '../../postgres/describe-table.js';
import { PostgresError } from '../../postgres/errors.js';
import { locateTable } from '../../postgres/locate-table.js';
import { checkRelations } from '../../postgres/preflight-relations.js';
import { checkKey } from '../../postgres/preflight.js';
import type { CapturedTable } from '../../store/coordination/postgres-source.js';
import { getJoinPlan } from '../../store/generations/get-join-plan.js';
import { parseRelations, type StateRecord, usesRelations } from '../../store/generations/pipeline-state.js';
import type { ComparedRelations, ComparedTable, IndexAccess, VerifyTarget } from './table-and-index.js';

interface Source {
  index: IndexAccess;
  db: Postgres;
  root: Table;
  findTopic: (table: Table) => string;
  /** What Debezium sends, where that is known. */
  captured?: CapturedTable[];
}

/** The relations that documents will have once no edit is under way, as JSON. */
export function getWantedRelations({ shape, relationEdit }: StateRecord): string | undefined {
  return (relationEdit ?? shape).relations;
}

/** What to compare, by the stored relations. Throws PostgresError if the tables do not fit them. */
export async function planComparison(source: Source): Promise<Pick<VerifyTarget, 'root' | 'relations'>> {
  const { index, root, findTopic } = source;
  const { record } = await index.states.read();
  const [{ spec }, plan] = [index.pipeline, getJoinPlan(record)];
  const document = { ...spec.document, types: listRootTypes(spec, plan) };
  return {
    root: { table: root, topic: findTopic(root), document },
    relations: usesRelations(record) ? await describeRelations(source, record, plan) : undefined,
  };
}

async function describeRelations(
  { index, db, root, findTopic, captured }: Source,
  record: StateRecord,
  plan: JoinPlan,
): Promise<ComparedRelations> {
  const [wanted, editing] = [getWantedRelations(record), record.relationEdit !== undefined];
  const [relations, { spec }] = [parseRelations(wanted), index.pipeline];
  const described = new Map<string, Table>();
  for (const { name } of plan.tables) {
    const table = await describeTable(db, locateTable(name, root));
    if (table) described.set(name, table);
  }
  const [fault] = checkRelations(relations, root, described);
  if (fault) throw new PostgresError(fault.message);

  const tables = new Map<string, ComparedTable>();
  for (const related of plan.tables) {
    const table = described.get(related.name);
    const columns = editing ? listSentColumns(related, relations, captured) : related.columns;
    // A table that an edit is retiring may no longer fit.
    if (!table || !columns || [...checkKey(table, { key: related.key, types: {} })].length > 0) continue;
    const { types } = toRelatedSpec(spec, related).document;
    const document = {
      key: related.key,
      types: table.oid === root.oid ? listRootTypes(spec, plan) : types,
      exclude: table.columns.map(({ name }) => name).filter((name) => !columns.includes(name)),
    };
    tables.set(related.name, { table, topic: findTopic(table), document, related: { editing } });
  }
  return { wanted, editing, plan, tables };
}

/** A root table that is related to itself is read once, for both of its places. */
function listRootTypes(spec: PipelineSpec, plan: JoinPlan): PipelineSpec['document']['types'] {
  const own = plan.findTable('');
  return { ...(own && toRelatedSpec(spec, own).document.types), ...spec.document.types };
}

/** The columns that the store can be expected to have during an edit. Undefined if the table is not sent. */
function listSentColumns(
  { name }: RelatedTable,
  wanted: Relation[],
  captured: CapturedTable[] | undefined,
): string[] | undefined {
  if (captured) return captured.find((one) => one.name === name)?.columns.map((column) => column.name);
  return listRelatedTables(wanted).find((one) => one.name === name)?.columns;
}
