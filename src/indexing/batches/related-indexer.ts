import type { JoinPlan } from '../../api/join-plan.js';
import { type Store, toRelatedStore } from '../../store/client/tables.js';
import { commitDocuments, type DocumentWrite } from '../../store/documents/commit-documents.js';
import { getJoinPlan } from '../../store/generations/get-join-plan.js';
import { createTouch, type Touch } from '../../store/joins/touches.js';
import { deserializeDocument, serializeDocument } from '../documents/document.js';
import { diffEntries, keepUsedColumns, listRowEntries, viewRow } from '../documents/joins/related-row.js';
import { Merger } from '../documents/merge.js';
import type { Change } from '../events/event.js';
import { buildTombstone, getRowState, type Row } from '../events/row.js';
import type { BatchCommitter } from './batch-committer.js';
import { runInParts } from './batch-size.js';
import { KeyLock } from './key-lock.js';
import { type ChangeResult, listDocumentIds, mergeChange } from './merge-change.js';
import { type WorkingEntry, WorkingSet } from './working-set.js';

type TouchFields = Pick<Touch, 'since' | 'held'>;

/** Merges changes into related rows, and keeps their join entries and touches with them. Throws StoreError. */
export class RelatedIndexer {
  readonly #keys = new KeyLock();
  readonly #store: Store;

  constructor(
    store: Store,
    private readonly committer: BatchCommitter,
  ) {
    this.#store = toRelatedStore(store);
  }

  /** The touches of the changes that `holds` are held, and the caller must follow them. */
  async apply(
    changes: Change[],
    holds: (change: Change) => boolean = () => false,
  ): Promise<{ results: ChangeResult[]; touches: Touch[] }> {
    const touches: Touch[] = [];
    const fields = new Map(
      changes.map((change) => [change.key.id, { since: change.committedAt, held: holds(change) }]),
    );
    const applyPart = async (part: Change[]): Promise<ChangeResult[]> => {
      let results: ChangeResult[] = [];
      const writes = await this.#commit(listDocumentIds(part), part.length > 1, async (rows, plan) => {
        results = [];
        for (const change of part) results.push(await mergeRelatedChange(change, rows, plan));
        return rows.entries.flatMap((entry) => planWrite(entry, plan, fields.get(entry.id)));
      });
      touches.push(...writes.flatMap(({ joins }) => joins?.touches ?? []));
      return results;
    };
    const results =
      changes.length === 0
        ? []
        : await this.#keys.run(listDocumentIds(changes), () => runInParts(changes, applyPart));
    return { results, touches };
  }

  /**
   * Brings rows up to date with truncates and with the state's relations. With `repair`, each is written with its join
   * entries and touches even if nothing seems to differ. Only a commit finds out that its writer has missed a truncate.
   */
  async rewrite(ids: string[], { repair = true } = {}): Promise<void> {
    await runInParts(ids, async (part) => {
      await this.#commit(part, part.length > 1, ({ entries }, plan) =>
        entries.flatMap((entry) => planWrite(entry, plan, {}, repair)),
      );
      return [];
    });
  }

  #commit(
    ids: string[],
    divisible: boolean,
    plan: (rows: WorkingSet, plan: JoinPlan) => DocumentWrite[] | Promise<DocumentWrite[]>,
  ): Promise<DocumentWrite[]> {
    return this.committer.retry(async (writer) => {
      const joinPlan = getJoinPlan(writer.state.record);
      const rows = new WorkingSet(this.#store, writer, divisible, (topic, row) =>
        fitRow(topic, row, joinPlan),
      );
      await rows.load(ids);
      const writes = await plan(rows, joinPlan);
      dropRepeatedTouches(writes);
      if (writes.length > 0) await commitDocuments(this.#store, writer.id, writes);
      return writes;
    });
  }
}

/** Many children of one parent need one touch between them. */
function dropRepeatedTouches(writes: DocumentWrite[]): void {
  const seen = new Set<string>();
  for (const { joins } of writes)
    if (joins)
      joins.touches = joins.touches.filter(
        ({ target, held }) => seen.size < seen.add(`${target} ${held === true}`).size,
      );
}

/** A row of a table that no relation uses any more becomes a tombstone. */
function fitRow(topic: string, row: Row, plan: JoinPlan): Row {
  const table = plan.findTable(topic);
  return table ? keepUsedColumns(row, table, 'store') : buildTombstone(row.rank);
}

async function mergeRelatedChange(change: Change, rows: WorkingSet, plan: JoinPlan): Promise<ChangeResult> {
  const table = plan.findTable(change.key.table);
  if (!table) return { stale: true, repeatsKey: false };
  const row = keepUsedColumns(change.row, table, 'event');
  return mergeChange({ ...change, row }, rows, new Merger(rows, table.key));
}

/** Empty if the record is as it should be. */
function planWrite(
  { id, table: topic, key, stored, document }: WorkingEntry,
  plan: JoinPlan,
  fields: TouchFields | undefined,
  repair = false,
): DocumentWrite[] {
  const [table, { row }, text] = [plan.findTable(topic), document, serializeDocument(document)];
  const wanted = table ? listRowEntries(table, id, row) : [];
  const { ids, added, removed } = diffEntries(stored?.joins, wanted);
  const isSame = stored?.merge === text.merge && stored.columns === text.columns;
  if (isSame && added.length + removed.length === 0 && !repair) return [];

  const old = stored && fitRow(topic, deserializeDocument(stored).row, plan);
  const targets = (table ? plan.listServedRoles(table) : []).flatMap((role) => {
    const [before, after] = [old && viewRow(role, id, old), viewRow(role, id, row)];
    return before?.seen === after?.seen && !repair
      ? []
      : [before, after].flatMap((view) => view?.target ?? []);
  });
  const touches = [...new Set(targets)].map((target) => createTouch(target, fields));
  return [
    {
      id,
      expected: stored?.revision,
      content: {
        table: topic,
        key,
        state: getRowState(row),
        ...text,
        metadata: '{}',
        indexed: {},
        joins: ids,
      },
      metadata: {},
      chunks: [],
      joins: { added: repair ? wanted : added, removed, touches },
    },
  ];
}
