import { digest } from '../common/digest.js';
import { listConditionColumns, serializeCondition, type Where } from './condition.js';
import type { PipelineSpec } from './pipeline.js';
import { parseTableName } from './spec/postgres.js';
import type { RelationSpec } from './spec/relations.js';
import { listReferencedColumns } from './template.js';

/** One join of a table to its parent. A relation is one step, or two with a link table. */
export interface JoinStep {
  /** A digest of all that decides which rows the step finds, and in which order. */
  id: string;
  table: string;
  key: string[];
  /** Pairs of the parent's column and this table's. */
  join: [parent: string, own: string][];
  /** As `serializeCondition` gives it. */
  where?: string;
  orderBy: { column: string; descending: boolean }[];
  /** How many steps lead here from the root, this one included. */
  depth: number;
}

/** A relation of the manifest, with its defaults filled in. It is stored as JSON, and its lists are sorted. */
export interface Relation {
  name: string;
  /** From the root, such as `reviews.author`. */
  path: string;
  link?: JoinStep;
  step: JoinStep;
  many: boolean;
  columns: string[];
  limit?: number;
  relations: Relation[];
}

/** What a step takes of its table's rows. */
export interface TableRole {
  step: JoinStep;
  /** Absent for a link table. */
  relation?: Relation;
  /** The steps that start from this one. */
  children: JoinStep[];
}

/** A table that relations use, in one role or several. */
export interface RelatedTable {
  /** As `JoinStep.table`. */
  name: string;
  key: string[];
  /** All that is stored of a row, sorted. */
  columns: string[];
  roles: TableRole[];
}

type Source = Pick<PipelineSpec, 'source' | 'document'>;

/** The table whose rows are the documents. Without one, every table's are. */
export function getRootTable(spec: Source): string | undefined {
  const name = spec.source.postgres?.table ?? spec.document.table;
  return name === undefined ? undefined : qualifyTableName(spec, name);
}

/** A PostgreSQL source's tables are always `schema.name`. */
export function qualifyTableName({ source }: Source, text: string): string {
  if (!source.postgres) return text;
  const { schema, name } = parseTableName(text);
  return `${schema}.${name}`;
}

/** Whether two names can be of one table: they agree in as many of their last parts as both have. */
export function isSameTable(a: string, b: string): boolean {
  return a === b || a.endsWith(`.${b}`) || b.endsWith(`.${a}`);
}

/** The relations that start from the root, each with those that start from it. The spec must be valid. */
export function resolveRelations(spec: Source): Relation[] {
  const all = Object.entries(spec.document.relations ?? {}).sort(([a], [b]) => (a < b ? -1 : 1));

  function buildStep(
    {
      table: written,
      key,
      join,
      where,
      orderBy = [],
    }: Pick<RelationSpec, 'table' | 'key' | 'join' | 'where' | 'orderBy'>,
    parent: JoinStep | undefined,
  ): JoinStep {
    const table = qualifyTableName(spec, written);
    const step = {
      table,
      key: key ?? (table === getRootTable(spec) ? spec.document.key : ['id']),
      join: Object.entries(join).sort(([a], [b]) => (a < b ? -1 : 1)),
      ...(where && { where: serializeCondition(where) }),
      orderBy: orderBy.map((one) => ({ column: one.replace(/^-/, ''), descending: one.startsWith('-') })),
      depth: (parent?.depth ?? 0) + 1,
    };
    return { id: digest(parent?.id ?? '', JSON.stringify(step)).slice(0, 12), ...step };
  }

  function resolve(parent?: Pick<Relation, 'name' | 'path' | 'step'>): Relation[] {
    return all
      .filter(([, { from }]) => from === parent?.name)
      .map(([name, one]) => {
        const link = one.through && buildStep(one.through, parent?.step);
        const path = parent ? `${parent.path}.${name}` : name;
        const step = buildStep(one, link ?? parent?.step);
        return {
          name,
          path,
          ...(link && { link }),
          step,
          many: one.many === true,
          columns: [...new Set(one.columns)].sort(),
          ...(one.limit !== undefined && { limit: one.limit }),
          relations: resolve({ name, path, step }),
        };
      });
  }
  return resolve();
}

/** Each relation, followed by those that start from it. */
export function flattenRelations(relations: Relation[]): Relation[] {
  return relations.flatMap((relation) => [relation, ...flattenRelations(relation.relations)]);
}

/** The step by which each of the relations leaves its parent. */
export function listFirstSteps(relations: Relation[]): JoinStep[] {
  return relations.map(({ link, step }) => link ?? step);
}

/** The parent's columns that the steps join on. */
export function listParentColumns(steps: JoinStep[]): string[] {
  return [...new Set(steps.flatMap(({ join }) => join.map(([parent]) => parent)))];
}

/** The tables that the relations use, link tables included. Where their keys differ, the last one holds. */
export function listRelatedTables(relations: Relation[]): RelatedTable[] {
  const tables = new Map<string, RelatedTable>();
  for (const role of flattenRelations(relations).flatMap(listRoles)) {
    const { table: name, key } = role.step;
    const known = tables.get(name);
    const columns = [...new Set([...(known?.columns ?? []), ...listRoleColumns(role)])].sort();
    tables.set(name, { name, key, columns, roles: [...(known?.roles ?? []), role] });
  }
  return [...tables.values()];
}

function listRoles(relation: Relation): TableRole[] {
  const { link, step, relations } = relation;
  const own = { step, relation, children: listFirstSteps(relations) };
  return link ? [{ step: link, children: [step] }, own] : [own];
}

function listRoleColumns({ step, relation, children }: TableRole): string[] {
  const tested = listConditionColumns(
    step.where === undefined ? undefined : (JSON.parse(step.where) as Where),
  );
  return [
    ...step.key,
    ...step.join.map(([, own]) => own),
    ...tested.flatMap((path) => listReferencedColumns(path).slice(-1)),
    ...step.orderBy.map(({ column }) => column),
    ...(relation?.columns ?? []),
    ...listParentColumns(children),
  ];
}

/** Whether a reference in the manifest leads into a relation, and not into a column of the root. */
export function isRelationPath({ document }: Pick<Source, 'document'>, path: string): boolean {
  const name = path.replace(/\..*/s, '');
  return Object.entries(document.relations ?? {}).some(
    ([own, { from }]) => own === name && from === undefined,
  );
}

/**
 * The spec by which a related table's rows are read, as if they were documents. Their types are those that
 * `document.types` gives by path, such as `reviews.rating`.
 */
export function toRelatedSpec(spec: PipelineSpec, { key, columns, roles }: RelatedTable): PipelineSpec {
  const types = roles.flatMap(({ relation }) =>
    Object.entries(spec.document.types).flatMap(([path, type]) =>
      relation && path.startsWith(`${relation.path}.`)
        ? [[path.slice(relation.path.length + 1), type] as const]
        : [],
    ),
  );
  return { ...spec, document: { key, metadata: columns, types: Object.fromEntries(types), exclude: [] } };
}
