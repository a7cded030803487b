import { randomUUID } from 'node:crypto';
import type { JoinPlan } from '../../api/join-plan.js';
import { type Store, toRelatedStore } from '../../store/client/tables.js';
import { leaseScan, readScanCursor, type ScanName } from '../../store/coordination/scan-cursors.js';
import { revokeWriters } from '../../store/coordination/writer-fence.js';
import { markPending } from '../../store/documents/pending-marks.js';
import { scanDocuments, scanStates } from '../../store/documents/scan-documents.js';
import { isLeftOut, isShown, type StoredDocument } from '../../store/documents/document-record.js';
import { getJoinPlan } from '../../store/generations/get-join-plan.js';
import {
  getDerivation,
  listStoredMetadata,
  type PipelineState,
} from '../../store/generations/pipeline-state.js';
import type { StateReader } from '../batches/dependencies.js';
import type { Indexer } from '../batches/indexer.js';
import { type ClassifyRow, createRowClassifier, toShownRow } from '../documents/condition.js';
import { addRelations, deserializeDocument } from '../documents/document.js';
import { diffEntries, listParentEntries } from '../documents/joins/related-row.js';
import { toRootTarget } from '../documents/joins/targets.js';
import { type AddLabels, loadLabeler } from '../documents/labels.js';
import { holdsColumn } from '../documents/patches.js';
import { pickMetadata } from '../events/row.js';

const RENEW_MS = 5000;
const ROWS_PER_COMMIT = 100;

type Page = Pick<StoredDocument, 'id' | 'state'>[];

/** The scans over all documents. Each resolves to whether it is done, by this replica or another. Throws StoreError. */
export class DocumentScans {
  readonly #holder: string;

  constructor(
    private readonly store: Store,
    private readonly states: StateReader,
    private readonly indexer: Indexer,
  ) {
    // An embedded store has one process, so the last one's lease is this one's.
    this.#holder = store.db.embedded ? 'embedded' : randomUUID();
  }

  /** Marks every document that is shown as pending in the next generation. */
  mark(generation: number, signal: AbortSignal): Promise<boolean> {
    const { store } = this;
    return this.#scan('mark', generation, signal, async function* (after) {
      for await (const page of scanStates(store, after)) {
        await markPending(
          store,
          generation,
          page.filter(isShown).map(({ id }) => id),
        );
        yield page;
      }
    });
  }

  /** Rewrites the documents whose metadata or labels are not as the state has them, or that hold an excluded column. */
  reshape(job: number, signal: AbortSignal): Promise<boolean> {
    const { store, states, indexer } = this;
    return this.#scan('reshape', job, signal, async function* (after) {
      for await (const page of scanDocuments(store, '', after)) {
        const state = await states.read();
        const addLabels = await loadLabeler(getDerivation(state.record));
        const ids = page.filter((stored) => needsReshape(stored, state, addLabels)).map(({ id }) => id);
        if (ids.length > 0) await indexer.catchUp(ids, state.serving.number, { retry: false });
        yield page;
      }
    });
  }

  /** Rewrites the documents that enter or leave the index by the state's condition. */
  retest(job: number, signal: AbortSignal): Promise<boolean> {
    const { store, states, indexer } = this;
    return this.#scan('retest', job, signal, async function* (after) {
      for await (const page of scanDocuments(store, '', after)) {
        const classify = createRowClassifier((await states.read()).shape.where);
        const ids = page.filter((stored) => needsRetest(stored, classify)).map(({ id }) => id);
        if (ids.length > 0) await indexer.retest(ids);
        yield page;
      }
    });
  }

  /** Gives the related rows the columns and join entries of the state's relations, and no others. */
  related(job: number, signal: AbortSignal): Promise<boolean> {
    const { store, indexer } = this;
    return this.#scan('related', job, signal, async function* (after) {
      for await (const page of scanStates(toRelatedStore(store), after)) {
        for (const ids of splitLiveIds(page)) await indexer.related.rewrite(ids, { repair: false });
        yield page;
      }
    });
  }

  /** Assembles the documents again: `all` of them, or those whose table or join entries are not the state's. */
  roots(job: number, all: boolean, signal: AbortSignal): Promise<boolean> {
    const { store, states, indexer } = this;
    return this.#scan('roots', job, signal, async function* (after) {
      for await (const page of scanDocuments(store, '', after)) {
        const plan = getJoinPlan((await states.read()).record);
        const due = page.filter((stored) => needsJoining(stored, plan, all));
        for (const ids of splitLiveIds(due)) await indexer.reassemble(ids, {});
        yield page;
      }
    });
  }

  async #scan(
    name: Exclude<ScanName, 'filters' | 'touches'>,
    job: number,
    signal: AbortSignal,
    pages: (after: string) => AsyncGenerator<Page>,
  ): Promise<boolean> {
    const { store } = this;
    if ((await readScanCursor(store, name, job)).done) return true;
    let cursor = await leaseScan(store, name, job, this.#holder);
    if (!cursor) return false;
    // From here on every commit has the state that asked for this scan, so what it passes stays done.
    await revokeWriters(store, 'all');
    // A page whose text must be embedded can take longer than the lease.
    const renew = (): void => void leaseScan(store, name, job, this.#holder).catch(() => undefined);
    const renewal = setInterval(renew, RENEW_MS);
    try {
      for await (const page of pages(cursor.after)) {
        const concerned = page.filter((one) => isShown(one) || (name !== 'mark' && isLeftOut(one)));
        const count: number = cursor.count + concerned.length;
        cursor = await leaseScan(store, name, job, this.#holder, {
          ...cursor,
          after: page.at(-1)?.id ?? '',
          count,
        });
        const { next, reshape, retest, relationEdit: edit } = (await this.states.readRecent()).record;
        const jobs = { mark: next?.number, reshape: reshape?.id, retest, related: edit?.id, roots: edit?.id };
        if (!cursor || signal.aborted || job !== jobs[name]) return false;
      }
    } finally {
      clearInterval(renewal);
    }
    return (await leaseScan(store, name, job, this.#holder, { ...cursor, done: true })) !== undefined;
  }
}

function* splitLiveIds(page: Page): Generator<string[]> {
  const ids = page.filter(({ state }) => state !== 'deleted').map(({ id }) => id);
  while (ids.length > 0) yield ids.splice(0, ROWS_PER_COMMIT);
}

function needsJoining(stored: StoredDocument, plan: JoinPlan, all: boolean): boolean {
  if (!plan.isRoot(stored.table)) return true;
  if (!isShown(stored)) return false;
  const { row, joined } = deserializeDocument(stored);
  if (all && (joined !== undefined || plan.relations.length > 0)) return true;
  const { added, removed } = diffEntries(
    stored.joins,
    listParentEntries(plan.rootSteps, row, toRootTarget(stored.id)),
  );
  return added.length + removed.length > 0;
}

function needsRetest(stored: StoredDocument, classify: ClassifyRow): boolean {
  const state = classify(deserializeDocument(stored).row);
  // A shown document may also be incomplete for text that the model refuses.
  return state !== 'deleted' && state !== stored.state && !(isShown({ state }) && isShown(stored));
}

function needsReshape(
  stored: StoredDocument,
  { record, shape }: PipelineState,
  addLabels: AddLabels,
): boolean {
  const document = deserializeDocument(stored);
  const { row, joined } = document;
  const shown = toShownRow(addRelations(row, joined), stored.state);
  return (
    holdsColumn(document, shape.exclude) ||
    (row.live &&
      stored.metadata !== JSON.stringify(addLabels(pickMetadata(shown, listStoredMetadata(record)), shown)))
  );
}
