import { flattenRelations, type JoinStep, listRelatedTables, type Relation } from '../api/relations.js';
import type { Warning } from '../api/status.js';
import { findSimilarName } from '../common/suggest-names.js';
import { type Postgres, quoteIdentifier, quoteTable } from './connection.js';
import { findColumn, type Table } from './describe-table.js';
import { chooseComparison, findUnmatchableReason } from './join-types.js';
import { checkKey, type Fault } from './preflight.js';

/** Reading one this small again and again costs the database little. */
const SMALL_TABLE_ROWS = 10_000;

/** The tables that exist, by the names that relations have for them. */
export type TablesByName = ReadonlyMap<string, Table>;

interface PlacedStep {
  step: JoinStep;
  /** Its place in the manifest. */
  field: string;
  table: Table | undefined;
  parent: Table | undefined;
}

function placeSteps(relations: Relation[], parent: Table | undefined, tables: TablesByName): PlacedStep[] {
  return relations.flatMap(({ name, link, step, relations: inner }) => {
    const [field, table] = [`spec.document.relations.${name}`, tables.get(step.table)];
    const through = link && { step: link, field: `${field}.through`, table: tables.get(link.table), parent };
    const own = { step, field, table, parent: through ? through.table : parent };
    return [...(through ? [through] : []), own, ...placeSteps(inner, table, tables)];
  });
}

/** Where the relations and their tables disagree. */
export function checkRelations(relations: Relation[], root: Table, tables: TablesByName): Fault[] {
  const faults = placeSteps(relations, root, tables).flatMap((placed) => [...checkStep(placed)]);
  // A table in two roles can have one fault twice.
  return faults
    .filter(({ message }, at) => faults.findIndex((one) => one.message === message) === at)
    .concat(flattenRelations(relations).flatMap((relation) => [...checkUsedColumns(relation, tables)]));
}

function* checkStep({ step, field, table, parent }: PlacedStep): Generator<Fault> {
  if (!table) {
    const message = `the database has no table ${step.table}; a view will not do, and letter case counts. Create it, or change ${field}.table`;
    yield { reason: 'TableMissing', message };
    return;
  }
  yield* checkKey(table, { key: step.key, types: {} }, `${field}.key`);
  if (!parent) return;
  for (const [parentName, ownName] of step.join) {
    const missing = [
      ...checkColumn(parent, parentName, `${field}.join`),
      ...checkColumn(table, ownName, `${field}.join`),
    ];
    yield* missing;
    const [left, right] = [findColumn(parent, parentName), findColumn(table, ownName)];
    if (!left || !right || missing.length > 0) continue;
    const [first, second] = [quoteColumn(parent, parentName), quoteColumn(table, ownName)];
    const [own, inherited] = [findUnmatchableReason(right), findUnmatchableReason(left)];
    if (own ?? inherited)
      yield {
        reason: 'JoinType',
        message: `${field}.join cannot use ${own ? second : first}, which ${own ?? inherited ?? ''}`,
      };
    else if (!chooseComparison(left, right))
      yield {
        reason: 'JoinType',
        message: `${field}.join compares ${first}, of type ${left.type}, with ${second}, of type ${right.type}, and equal values would not match; give both one type, of one length`,
      };
  }
}

/** Those that are shown, tested or ordered by. Keys and joins have their own faults. */
function* checkUsedColumns(relation: Relation, tables: TablesByName): Generator<Fault> {
  const { name, step } = relation;
  const table = tables.get(step.table);
  const [alone] = listRelatedTables([{ ...relation, link: undefined, relations: [] }]);
  if (!table || !alone) return;
  const checked = [...step.key, ...step.join.map(([, own]) => own)];
  for (const column of alone.columns.filter((one) => !checked.includes(one)))
    yield* checkColumn(table, column, `spec.document.relations.${name}`);
}

function* checkColumn(table: Table, name: string, field: string): Generator<Fault> {
  const [column, used] = [findColumn(table, name), quoteIdentifier(name)];
  if (column?.generated)
    yield {
      reason: 'ColumnMissing',
      message: `${field} uses ${used}, which is generated and so is not in the log; change that, or run ALTER TABLE ${quoteTable(table)} ALTER COLUMN ${used} DROP EXPRESSION;`,
    };
  if (column) return;
  const near = findSimilarName(
    name,
    table.columns.map((one) => one.name),
  );
  const advice = near === undefined ? 'check the name' : `did you mean ${quoteIdentifier(near)}?`;
  yield {
    reason: 'ColumnMissing',
    message: `${field} uses ${used}, which ${quoteTable(table)} lacks; ${advice}`,
  };
}

const quoteColumn = (table: Table, name: string): string => `${quoteTable(table)}.${quoteIdentifier(name)}`;

/** PostgreSQL sends a partition's changes under the name of the topmost table that is published. */
export async function checkPartitionOverlap(db: Postgres, tables: Table[]): Promise<Fault[]> {
  const pairs = await db.query<{ part: string; whole: string }>(
    `SELECT part::regclass::text, relid::text AS whole FROM unnest($1::oid[]) part, pg_partition_ancestors(part)
     WHERE relid <> part AND relid = ANY ($1::oid[])`,
    [[...new Set(tables.map(({ oid }) => oid))]],
  );
  return pairs.map(({ part, whole }) => ({
    reason: 'PartitionOverlap',
    message: `${part} is a partition of ${whole}, and its changes are sent under only one of the two names; name ${whole} for both, with a where`,
  }));
}

/** Without an index on a join's columns, a verify reads the whole related table for each page of documents. */
export async function findUnindexedJoins(
  db: Postgres,
  relations: Relation[],
  root: Table,
  tables: TablesByName,
): Promise<Warning[]> {
  const warnings: Warning[] = [];
  for (const { step, field, table } of placeSteps(relations, root, tables)) {
    const columns = step.join.map(([, own]) => own);
    if (!table || table.rows < SMALL_TABLE_ROWS || !columns.every((name) => findColumn(table, name)))
      continue;
    const indexes = await db.query(
      `SELECT FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
       WHERE indrelid = $1::oid AND indisvalid AND indpred IS NULL AND attname = ANY ($2)`,
      [table.oid, columns],
    );
    if (indexes.length > 0) continue;
    const create = `CREATE INDEX ${table.partitioned ? '' : 'CONCURRENTLY '}ON ${quoteTable(table)} (${columns.map(quoteIdentifier).join(', ')});`;
    warnings.push({
      reason: 'JoinUnindexed',
      message: `no index serves ${field}.join, so a verify reads all of ${quoteTable(table)} for each page of documents; run ${create}`,
    });
  }
  return warnings;
}
