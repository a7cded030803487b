import { isDeepStrictEqual } from 'node:util';
import type { PipelineSpec } from '../../api/pipeline.js';
import { isSameTable, listRelatedTables, type RelatedTable, resolveRelations } from '../../api/relations.js';
import {
  listStoredRelations,
  parseRelations,
  type RelationEdit,
  type Shape,
  type StateRecord,
} from './pipeline-state.js';

/** The edit that takes the stored relations and root table to the wanted ones, if they differ or one is under way. */
export function planRelationEdit(
  { shape, relationEdit: edit, version }: StateRecord,
  wanted: Shape,
  { source }: PipelineSpec,
): RelationEdit | undefined {
  // A PostgreSQL source's verify removes the documents of a table that it followed before.
  const dropsTables = !source.postgres && wanted.table !== undefined && wanted.table !== shape.table;
  if (wanted.relations === (edit ?? shape).relations && !dropsTables) return edit;
  const relations = wanted.relations === undefined ? {} : { relations: wanted.relations };
  return { id: version + 1, stage: edit && edit.stage !== 'waiting' ? 'indexing' : 'waiting', ...relations };
}

/** Whether the spec uses a table or a column that the store lacks. One that an edit is retiring may no longer be sent. */
export function needsMoreRows({ shape, relationEdit }: StateRecord, spec: PipelineSpec): boolean {
  const stored = listRelatedTables(parseRelations((relationEdit ?? shape).relations));
  return listRelatedTables(resolveRelations(spec)).some(({ name, columns }) => {
    const kept = stored.find((table) => table.name === name)?.columns ?? [];
    return !columns.every((column) => kept.includes(column));
  });
}

/** The stored tables that the spec gives another key. */
export function findRekeyedTables(record: StateRecord, spec: PipelineSpec): RelatedTable[] {
  const wanted = listRelatedTables(resolveRelations(spec));
  return listRelatedTables(listStoredRelations(record)).filter(({ name, key }) =>
    wanted.some((table) => isSameTable(table.name, name) && !isDeepStrictEqual(table.key, key)),
  );
}
