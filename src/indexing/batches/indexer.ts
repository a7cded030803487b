import { BadInput } from '../../common/errors.js';
import { StoreError } from '../../store/client/errors.js';
import type { DocumentState } from '../../store/documents/document-record.js';
import { Merger } from '../documents/merge.js';
import type { Change } from '../events/event.js';
import { isSameTurn } from '../events/position.js';
import { compareRanks } from '../events/row.js';
import type { Batch, BatchCommitter } from './batch-committer.js';
import type { BatchMeter } from './batch-meter.js';
import { runInParts } from './batch-size.js';
import { KeyLock } from './key-lock.js';
import type { PlannedWrite } from './plan-writes.js';
import type { WorkingSet } from './working-set.js';

interface ChangeResult {
  /** The store already held this event or a newer one. */
  stale: boolean;
  /** An event of the same turn came to this key before. */
  repeatsKey: boolean;
  /** The row is too old to be stored, or is stored though some of its text cannot be embedded. */
  refusal?: BadInput;
}

/** What is kept of a write, since the writes of all of a batch's parts may not fit in memory. */
interface RewriteResult {
  id: string;
  key: string;
  state: DocumentState;
  generations: { number: number; pending: boolean; refusal?: BadInput }[];
}

/** Generations are numbered from 1. */
const NO_GENERATION = 0;

const TOO_OLD =
  'it is older than a delete that has been forgotten, so its row may be gone; if the row exists, have the source send it again';

/**
 * The ways to write documents: `apply` merges changes into them, and `rewrite`, `catchUp` and `retest` index them
 * again as they are. A batch of too many bytes is committed in parts. Throws StoreError.
 */
export class Indexer {
  /** Batches of one replica wait for each other's keys, rather than conflict and embed twice. */
  readonly #keys = new KeyLock();

  constructor(
    private readonly committer: BatchCommitter,
    private readonly meter: BatchMeter,
  ) {}

  async apply(changes: Change[]): Promise<ChangeResult[]> {
    if (changes.length === 0) return [];
    return this.#keys.run(listDocumentIds(changes), () =>
      runInParts(changes, (part) =>
        this.#apply(part).catch((error: unknown) => {
          if (!(error instanceof BadInput)) throw error;
          return part.map(() => ({ stale: false, repeatsKey: false, refusal: error }));
        }),
      ),
    );
  }

  async #apply(changes: Change[]): Promise<ChangeResult[]> {
    const retried = new Set(changes.filter((change) => change.retry).map(({ key }) => key.id));
    const since = new Map(changes.toReversed().map(({ key, committedAt }) => [key.id, committedAt]));
    let applied: ChangeResult[] = [];
    const writes = await this.committer.commit({
      ids: listDocumentIds(changes),
      divisible: changes.length > 1,
      forced: retried,
      retried,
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
      if (!applied[index]?.stale && !waiting.has(key.id)) this.meter.recordSearchable(committedAt);
    });
    for (const { id, refusal, plans } of writes) {
      this.meter.recordUnchanged(plans[0]?.saved.unchanged ?? 0);
      if (!refusal) continue;
      // Of the events for a document whose text was refused, the one that won is to blame.
      const candidates = changes.flatMap(({ key, row }, index) =>
        key.id === id && row.live ? [applied[index]] : [],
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

  #rewriteInParts(ids: string[], batch: Omit<Batch, 'ids' | 'divisible'>): Promise<RewriteResult[]> {
    return runInParts(ids, async (part) => {
      const writes = await this.committer
        .commit({ ...batch, ids: part, divisible: part.length > 1 })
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

function listDocumentIds(changes: Change[]): string[] {
  return changes.flatMap(({ key, move }) => (move ? [move.from.id, move.to.id] : [key.id]));
}

async function mergeChange(change: Change, workingSet: WorkingSet, merger: Merger): Promise<ChangeResult> {
  const { key, position, row } = change;
  const current = (await workingSet.get(key))?.row;
  const [head] = current?.rank ?? [];
  await merger.apply(change);
  if (!(await workingSet.get(key))) {
    const refusal = row.live && workingSet.tooOld.has(key.id) ? new BadInput('too-old', TOO_OLD) : undefined;
    return { stale: true, repeatsKey: false, refusal };
  }
  return {
    stale: current !== undefined && compareRanks(current.rank, row.rank) >= 0,
    repeatsKey: current?.live === true && typeof head === 'object' && isSameTurn(head, position),
  };
}
