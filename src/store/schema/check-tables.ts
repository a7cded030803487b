import type { PipelineSpec } from '../../api/pipeline.js';
import { isSameTable } from '../../api/relations.js';
import { shorten, UserError } from '../../common/errors.js';
import { type Store, toRelatedStore } from '../client/tables.js';
import { listSourceTables } from '../documents/scan-documents.js';
import type { PipelineState } from '../generations/pipeline-state.js';
import { findRekeyedTables } from '../generations/plan-relation-edit.js';

/** Throws UserError for a root table that would empty the index, and for a new key of stored related rows. */
export async function checkTablesCompatible(
  store: Store,
  { record, shape }: PipelineState,
  spec: PipelineSpec,
): Promise<void> {
  const { table } = spec.document;
  if (table !== undefined && table !== shape.table && !spec.source.postgres) {
    const topics = await listTopics(store);
    if (topics.length > 0 && !topics.some((topic) => topic === '' || isSameTable(topic, table)))
      throw new UserError(
        `spec.document.table: the index has no document of "${table}", so it would lose all that it has, which are of ${shorten(topics.map((topic) => JSON.stringify(topic)).join(', '), 300)}; correct the name, or use a new store`,
      );
  }
  for (const { name, key } of findRekeyedTables(record, spec)) {
    const related = toRelatedStore(store);
    if ((await listTopics(related)).some((topic) => isSameTable(topic, name)))
      throw new UserError(
        `spec.document.relations: the rows of "${name}" are stored by another key, ${JSON.stringify(key)}; restore it, or remove the relations that use the table, and add them again once that edit has ended`,
      );
  }
}

async function listTopics(store: Store): Promise<string[]> {
  const topics: string[] = [];
  for await (const topic of listSourceTables(store)) topics.push(topic);
  return topics;
}
