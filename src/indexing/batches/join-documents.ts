import { listFirstSteps, listParentColumns } from '../../api/relations.js';
import { writeJson } from '../../common/json.js';
import { type Store, toRelatedStore } from '../../store/client/tables.js';
import { DOCUMENTS_PER_PAGE, isShown } from '../../store/documents/document-record.js';
import { readDocumentPages } from '../../store/documents/read-documents.js';
import { getJoinPlan } from '../../store/generations/get-join-plan.js';
import type { PipelineState } from '../../store/generations/pipeline-state.js';
import { readJoinEntries, toChildPrefix } from '../../store/joins/join-entries.js';
import { createTouch } from '../../store/joins/touches.js';
import { createRowClassifier } from '../documents/condition.js';
import { deserializeDocument } from '../documents/document.js';
import { assemble, assembleEmpty, type RelatedRows } from '../documents/joins/assemble.js';
import { diffEntries, listParentEntries } from '../documents/joins/related-row.js';
import { toRootTarget } from '../documents/joins/targets.js';
import type { Row } from '../events/row.js';
import { BATCH_BYTES, BatchTooLarge } from './batch-size.js';
import type { WorkingEntry } from './working-set.js';

export interface JoinOptions {
  /** Assemble every document, even if its join values are as they were. */
  reassemble?: boolean;
  /** Write its join entries again, even those that it lists. */
  repair?: boolean;
  /** Leave the relations empty, since a commit with them was too large. */
  leaveEmpty?: boolean;
  divisible: boolean;
}

/** Gives the entries their relations and their join entries. One whose join values have not changed reads nothing. */
export async function joinDocuments(
  store: Store,
  entries: WorkingEntry[],
  { record, shape }: PipelineState,
  { reassemble, repair, leaveEmpty, divisible }: JoinOptions,
): Promise<void> {
  const { relations, rootSteps } = getJoinPlan(record);
  const classify = rootSteps.length > 0 ? createRowClassifier(shape.where) : undefined;
  const servedSteps = listFirstSteps(relations);
  const joinColumns = listParentColumns(servedSteps);
  const listJoinValues = (row?: Row): string =>
    writeJson(joinColumns.map((name) => row?.cells.get(name)?.value ?? null));
  const due: WorkingEntry[] = [];
  for (const entry of entries) {
    const { row } = entry.document;
    const shown = classify !== undefined && isShown({ state: classify(row) });
    const target = toRootTarget(entry.id);
    const wanted = shown ? listParentEntries(rootSteps, row, target) : [];
    const { ids, added, removed } = diffEntries(entry.stored?.joins, wanted);
    // A related row that is committed while this batch is under way finds no entry that leads here. The touch has
    // the document assembled once more, when the entry is there.
    const isNew =
      shown && diffEntries(entry.stored?.joins, listParentEntries(servedSteps, row, target)).added.length > 0;
    entry.joins = {
      ids,
      added: repair ? wanted : added,
      removed,
      touches: isNew ? [createTouch(target)] : [],
    };
    if (!shown || relations.length === 0) entry.joined = undefined;
    else if (leaveEmpty) entry.joined = assembleEmpty(relations);
    else if (reassemble || !entry.joined || listJoinValues(row) !== listJoinValues(entry.before))
      due.push(entry);
  }
  if (due.length === 0) return;

  let [done, bytes] = [0, 0];
  const roots = due.map(({ document }) => document.row);
  for await (const joined of assemble(relations, roots, readRelatedRows(store))) {
    (due[done++] as WorkingEntry).joined = joined;
    bytes += writeJson(joined.values).length;
    if (divisible && bytes > BATCH_BYTES.read)
      throw new BatchTooLarge((bytes / BATCH_BYTES.read) * (due.length / done));
  }
}

/** The related rows as the store has them. */
export function readRelatedRows(store: Store): RelatedRows {
  const related = toRelatedStore(store);
  return {
    findChildren: (targets, limit) => readJoinEntries(store, targets.map(toChildPrefix), limit),
    async *read(ids) {
      for await (const page of readDocumentPages(related, ids, { first: DOCUMENTS_PER_PAGE }))
        yield page.map((stored) => ({
          id: stored.id,
          row: deserializeDocument(stored).row,
          bytes: stored.columns.length,
        }));
    },
  };
}
