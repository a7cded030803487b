import { BadInput } from '../../common/errors.js';
import { StoreError } from '../../store/client/errors.js';
import type { DocumentState } from '../../store/documents/document-record.js';
import { Merger } from '../documents/merge.js';
import type { Change } from '../events/event.js';
import type { Batch, BatchCommitter } from './batch-committer.js';
import type { BatchMeter } from './batch-meter.js';
import { runInParts } from './batch-size.js';
import { KeyLock } from './key-lock.js';
import { type ChangeResult, listDocumentIds, mergeChange } from './merge-change.js';
import { NO_GENERATION, type PlannedWrite } from './plan-writes.js';
import type { RelatedIndexer } from './related-indexer.js';

/** What is kept of a write, since the writes of all of a batch's parts may not fit in memory. */
interface RewriteResult {
  id: string;
  key: string;
  state: DocumentState;
  generations: { number: number; pending: boolean; refusal?: BadInput }[];
}

interface Reassembly {
  embed?: boolean;
  /** Write the documents' join entries again too. */
  repair?: boolean;
  since?: ReadonlyMap<string, number | undefined>;
}

/**
 * The ways to write documents: `apply` merges changes into them, and `rewrite`, `catchUp`, `retest` and `reassemble` index them
 * again as they are. A batch of too many bytes is committed in parts. Throws StoreError.
 */
export class Indexer {
  /** Batches of one replica wait for each other's keys, rather than conflict and embed twice. */
  readonly #keys = new KeyLock();

  constructor(
    private readonly committer: BatchCommitter,
    private readonly meter: BatchMeter,
    readonly related: RelatedIndexer,
  ) {}

  /** A document with no chunks yet is left pending if all of its changes are ones that `defers`. */
  async apply(changes: Change[], defers: (change: Change) => boolean = () => false): Promise<ChangeResult[]> {
    if (changes.length === 0) return [];
    return this.#keys.run(listDocumentIds(changes), () =>
      runInParts(changes, (part) =>
        this.#apply(part, defers).catch((error: unknown) => {
          if (!(error instanceof BadInput)) throw error;
          return part.map(() => ({ stale: false, repeatsKey: false, refusal: error }));
        }),
      ),
    );
  }

  async #apply(changes: Change[], defers: (change: Change) => boolean): Promise<ChangeResult[]> {
    const retried = new Set(changes.filter((change) => change.retry).map(({ key }) => key.id));
    const since = new Map(changes.toReversed().map(({ key, committedAt }) => [key.id, committedAt]));
    const deferred = new Set(changes.map(({ key }) => key.id));
    for (const change of changes) if (!defers(change)) deferred.delete(change.key.id);
    let applied: ChangeResult[] = [];
    const writes = await this.committer.commit({
      ids: listDocumentIds(changes),
      divisible: changes.length > 1,
      forced: retried,
      retried,
      deferred,
      async select(workingSet, writer) {
        const merger = new Merger(workingSet, writer.state.shape.key);
        applied = [];
        for (const change of changes) applied.push(await mergeChange(change, workingSet, merger));
        return workingSet.entries;
      },
      finish: (planned) => planned.map((write) => Object.assign(write, { since: since.get(write.id) })),
    });

    const waiting = new Set(writes.filter(({ chunks }) => chunks[0]?.pending).map(({ id }) => id));
    changes.forEach(({ key, committedAt }, index) => {
      const result = applied[index];
      if (!result || result.stale) return;
      if (!waiting.has(key.id)) this.meter.recordSearchable(committedAt);
      else if (deferred.has(key.id)) result.deferred = true;
    });
    for (const { id, refusal, plans } of writes) {
      this.meter.recordUnchanged(plans[0]?.saved.unchanged ?? 0);
      if (!refusal) continue;
      // Of the events for a document whose text was refused, the one that won is to blame.
      const candidates = changes.flatMap(({ key, row, patch }, index) =>
        key.id === id && (row.live || patch) ? [applied[index]] : [],
      );
      const blamed = candidates.findLast((one) => !one?.stale) ?? candidates.at(-1);
      if (blamed) blamed.refusal = refusal;
    }
    return applied;
  }

  /** Brings documents up to date with truncates and with their generations' recipes. */
  rewrite(ids: string[]): Promise<RewriteResult[]> {
    const all = new Set(ids);
    return this.#keys.run(ids, () =>
      this.#rewriteInParts(ids, { forced: all, retried: all, select: ({ entries }) => entries }),
    );
  }

  /**
   * As `rewrite`, but embeds for one generation alone, and holds up no live change: a document that one
   * writes meanwhile is left out, as that write has done all this too, or left its mark.
   */
  catchUp(ids: string[], generation: number, { retry }: { retry: boolean }): Promise<RewriteResult[]> {
    const firstRead = new Map<string, string | undefined>();
    const makesProgress = ({ chunks, entry, content }: PlannedWrite): boolean =>
      chunks.some((changes) => changes.generation === generation && !changes.pending) ||
      entry.purged ||
      entry.stored?.state !== content.state ||
      entry.stored.metadata !== content.metadata;
    return this.#rewriteInParts(ids, {
      forced: new Set(ids),
      retried: new Set(retry ? ids : []),
      only: generation,
      select({ entries }) {
        for (const { id, stored } of entries) if (!firstRead.has(id)) firstRead.set(id, stored?.revision);
        return entries.filter(({ id, stored }) => firstRead.get(id) === stored?.revision);
      },
      finish: (writes) => writes.filter(makesProgress),
    });
  }

  /** Applies the condition. Rows that enter are only marked pending, so that no provider holds up those that leave. */
  async retest(ids: string[]): Promise<void> {
    await this.catchUp(ids, NO_GENERATION, { retry: false });
  }

  /**
   * Gives documents their relations afresh. Each is written even if nothing differs, since its new revision is what
   * stops an assembly that began earlier. Without `embed`, new text is left pending. `since` is by id.
   */
  async reassemble(
    ids: string[],
    { embed = false, repair = false, since }: Reassembly = { repair: true },
  ): Promise<void> {
    if (ids.length === 0) return;
    const batch: Omit<Batch, 'ids' | 'divisible'> = {
      forced: new Set(ids),
      retried: new Set(),
      only: embed ? undefined : NO_GENERATION,
      reassemble: true,
      repair,
      select: ({ entries }) => entries.filter(({ stored }) => stored?.state !== 'deleted'),
      finish: (planned) => planned.map((write) => Object.assign(write, { since: since?.get(write.id) })),
    };
    const run = (): Promise<RewriteResult[]> => this.#rewriteInParts(ids, batch);
    for (const { id, generations } of await (embed ? this.#keys.run(ids, run) : run()))
      if (!generations[0]?.pending) this.meter.recordSearchable(since?.get(id));
  }

  #rewriteInParts(ids: string[], batch: Omit<Batch, 'ids' | 'divisible'>): Promise<RewriteResult[]> {
    return runInParts(ids, async (part) => {
      const commit = (leaveEmpty: boolean): Promise<PlannedWrite[]> =>
        this.committer.commit({ ...batch, ids: part, divisible: part.length > 1, leaveEmpty });
      const writes = await commit(false)
        .catch((error: unknown) => {
          // Else its touch would fail on every pass, and hold up those behind it.
          if (error instanceof BadInput && batch.reassemble) return commit(true);
          throw error;
        })
        .catch((error: unknown) => {
          // No event is there to reject. Only new metadata can make a stored row too large, and a user must undo that.
          throw error instanceof BadInput
            ? new StoreError(`a document cannot be rewritten: ${error.message}`)
            : error;
        });
      return writes.map(({ id, content: { key, state }, plans }) => ({
        id,
        key,
        state,
        generations: plans.map(({ changes: { generation, pending }, refusal }) => ({
          number: generation,
          pending,
          refusal,
        })),
      }));
    });
  }
}
