import { isDeepStrictEqual } from 'node:util';
import { describeError } from '../common/errors.js';
import { dropIndexes } from '../common/paths.js';
import { findSimilarName } from '../common/suggest-names.js';
import { listConditionColumns, parseCondition } from './condition.js';
import type { PipelineSpec } from './pipeline.js';
import {
  flattenRelations,
  getRootTable,
  isRelationPath,
  isSameTable,
  listFirstSteps,
  listParentColumns,
  listRelatedTables,
  qualifyTableName,
  type Relation,
  resolveRelations,
} from './relations.js';
import { postgresSchema } from './spec/postgres.js';
import type { RelationSpec } from './spec/relations.js';
import { listTemplateReferences, TEMPLATE_FIELDS } from './template.js';

export const MAX_RELATIONS = 32;
const MAX_DEPTH = 3;
const FIELD = 'spec.document.relations';

/** The faults of `document.table` and `document.relations`. The templates and the root's condition must be valid. */
export function findRelationFaults(spec: PipelineSpec): string[] {
  const faults = [...checkRoot(spec), ...checkEach(spec)];
  if (faults.length > 0) return faults;
  const relations = resolveRelations(spec);
  return [...checkTables(spec, relations), ...checkReferences(spec, relations)];
}

function* checkRoot(spec: PipelineSpec): Generator<string> {
  const { table, relations = {} } = spec.document;
  const [root, count] = [getRootTable(spec), Object.keys(relations).length];
  if (count > 0 && root === undefined)
    yield 'spec.document.table: is required with relations; name the table whose rows are the documents';
  if (table !== undefined && qualifyTableName(spec, table) !== root)
    yield 'spec.document.table: differs from spec.source.postgres.table; remove it';
  if (count > MAX_RELATIONS) yield `${FIELD}: has more than ${MAX_RELATIONS}`;
}

function* checkEach({ document, source }: PipelineSpec): Generator<string> {
  const all = new Map(Object.entries(document.relations ?? {}));
  for (const [name, relation] of all) {
    const { from, many, where, columns } = relation;
    const at = `${FIELD}.${name}`;
    for (const [path, { table, join, key = [] }] of listJoins(at, relation)) {
      if (Object.keys(join).length === 0)
        yield `${path}.join: names no column; write {parent_column: own_column}`;
      if (new Set(key).size < key.length) yield `${path}.key: names a column twice`;
      if (source.postgres && !postgresSchema.shape.table.safeParse(table).success)
        yield `${path}.table: must be table or schema.table with spec.source.postgres, in letters, digits, "_" and "-"`;
    }
    for (const field of many ? [] : (['orderBy', 'limit'] as const))
      if (relation[field] !== undefined)
        yield `${at}.${field}: needs many: true, since only a list has an order and a length`;
    if (relation.orderBy?.includes('-')) yield `${at}.orderBy: "-" names no column; write -column`;
    if (columns.length === 0 && ![...all.values()].some((other) => other.from === name))
      yield `${at}.columns: names no column, and no relation starts from this one`;
    try {
      if (where) parseCondition(where, `${at}.where`);
    } catch (error) {
      yield describeError(error);
    }
    if (from !== undefined && !all.has(from))
      yield `${at}.from: there is no relation "${from}"${suggest(from, [...all.keys()])}`;
    else if (isTooDeep(name, all))
      yield `${at}.from: leads in a circle, or more than ${MAX_DEPTH} relations from the root`;
  }
}

function listJoins(
  at: string,
  relation: RelationSpec,
): [string, Pick<RelationSpec, 'table' | 'key' | 'join'>][] {
  return relation.through
    ? [
        [at, relation],
        [`${at}.through`, relation.through],
      ]
    : [[at, relation]];
}

function isTooDeep(name: string, all: Map<string, RelationSpec>): boolean {
  let current: string | undefined = name;
  for (let depth = 0; depth < MAX_DEPTH && current !== undefined; depth++) current = all.get(current)?.from;
  return current !== undefined;
}

function* checkTables(spec: PipelineSpec, relations: Relation[]): Generator<string> {
  const [root = '', tables] = [getRootTable(spec), listRelatedTables(relations)];
  const excluded = new Set(spec.document.exclude.map((name) => name.toLowerCase()));
  const names = [...new Set([root, ...tables.map(({ name }) => name)])];
  for (const [index, name] of names.entries())
    for (const other of names.slice(0, index).filter((one) => isSameTable(one, name)))
      yield `${FIELD}: "${other}" and "${name}" can be one table; write them alike if they are, and else each with its schema`;

  const rootColumns = listParentColumns(listFirstSteps(relations));
  for (const { name, key, columns, roles } of tables) {
    const keys = [...roles.map(({ step }) => step.key), ...(name === root ? [spec.document.key] : [])];
    if (!keys.every((one) => isDeepStrictEqual(one, key)))
      yield `${FIELD}: the table "${name}" has different keys; give it the same key wherever it is named`;
    if (name === root) rootColumns.push(...columns);
  }
  for (const name of new Set(rootColumns.filter((used) => excluded.has(used.toLowerCase()))))
    yield `${FIELD}: uses "${name}", which spec.document.exclude leaves out`;
  for (const { name } of relations.filter((one) => spec.document.key.includes(one.name)))
    yield `${FIELD}.${name}: has the name of a key column; call it something else`;
}

function* checkReferences(spec: PipelineSpec, relations: Relation[]): Generator<string> {
  const { document } = spec;
  const uses: [string, string[]][] = [
    ...TEMPLATE_FIELDS.map((field): [string, string[]] => [field, listTemplateReferences(document[field])]),
    ['metadata', document.metadata],
    ['formats', Object.keys(document.formats ?? {})],
  ];
  const all = flattenRelations(relations);
  for (const [field, paths] of uses) {
    for (const path of paths) {
      const fault = isRelationPath(spec, path) && findPathFault(dropIndexes(path).split('.'), relations);
      if (fault) yield `spec.document.${field}: uses "${path}", but ${fault}`;
      const start = path.replace(/\..*/s, '');
      const meant = all.find(
        ({ name, step, columns }) =>
          (name === start || isSameTable(step.table, start)) &&
          columns.includes(path.slice(start.length + 1)),
      );
      if (meant && !isRelationPath(spec, path))
        yield `spec.document.${field}: uses "${path}", but a relation goes by its path from the root; write ${meant.path}${path.slice(start.length)}`;
    }
  }
  const tables = listRelatedTables(relations);
  for (const typed of Object.keys(document.types).filter(
    (path) => isRelationPath(spec, path) && path.includes('.'),
  )) {
    const known = tables.flatMap(({ columns, roles }) =>
      roles.flatMap(({ relation }) =>
        relation ? columns.map((column) => `${relation.path}.${column}`) : [],
      ),
    );
    if (!known.includes(typed))
      yield `spec.document.types: names "${typed}", which no relation uses${suggest(typed, known)}`;
  }
  const joined = listParentColumns(listFirstSteps(relations));
  for (const path of listConditionColumns(document.where))
    if (isRelationPath(spec, path) && !joined.includes(path))
      yield `spec.document.where: uses "${path}", but tests only the root's own columns; a relation has a where of its own`;
}

/** `steps` start with the name of one of the relations. What lies within a column is not known here. */
function findPathFault([name, ...steps]: string[], relations: Relation[]): string | undefined {
  const relation = relations.find((one) => one.name === name);
  const [next] = steps;
  if (!relation || next === undefined) return undefined;
  const inner = relation.relations.map((one) => one.name);
  if (inner.includes(next)) return findPathFault(steps, relation.relations);
  if (relation.columns.includes(next)) return undefined;
  const near = suggest(next, [...relation.columns, ...inner]);
  return `"${next}" is not among ${FIELD}.${relation.name}.columns${near || '; add it there'}`;
}

function suggest(name: string, candidates: string[]): string {
  const near = findSimilarName(name, candidates);
  return near === undefined ? '' : `; did you mean "${near}"?`;
}
