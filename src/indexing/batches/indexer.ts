import { BadInput } from '../../common/errors.js';
import { computeBackoff, sleep } from '../../common/time.js';
import { Conflict, StoreError, TooLarge } from '../../store/client/errors.js';
import type { Store } from '../../store/client/tables.js';
import { commitDocuments } from '../../store/documents/commit-documents.js';
import type { DocumentState } from '../../store/documents/read-documents.js';
import { type Change, Merger } from '../documents/merge.js';
import { isSameTurn } from '../events/position.js';
import { compareRanks } from '../events/row.js';
import { BATCH_BYTES, MAX_COMMIT_BYTES, measureCommit, runInParts } from './batch-size.js';
import type { ChunkPlanner, VectorCache } from './chunk-planner.js';
import type { IndexingMetrics, LoadRecorder } from './dependencies.js';
import { KeyLock } from './key-lock.js';
import { type PlannedWrite, planWrites, type WriteContext } from './plan-writes.js';
import { Stopwatch } from './stopwatch.js';
import { type WorkingEntry, WorkingSet } from './working-set.js';
import type { Writer, WriterPool } from './writer-pool.js';

export interface ChangeResult {
  /** The store already held this event or a newer one. */
  stale: boolean;
  /** An event of the same turn came to this key before. */
  repeatsKey: boolean;
  /** The row is too old to be stored, or is stored though some of its text cannot be embedded. */
  refusal?: BadInput;
}

/** What is kept of a write, since the writes of all of a batch's parts may not fit in memory. */
export interface RewriteResult {
  id: string;
  key: string;
  state: DocumentState;
  generations: { number: number; pending: boolean; refusal?: BadInput }[];
}

interface Batch extends Pick<WriteContext, 'forced' | 'retried' | 'only' | 'divisible'> {
  ids: string[];
  /** Gives the entries to write. */
  merge: (workspace: WorkingSet, writer: Writer) => WorkingEntry[] | Promise<WorkingEntry[]>;
  /** Gives those of the planned writes that are to be committed. */
  finish?: (writes: PlannedWrite[]) => PlannedWrite[];
}

const CONFLICT_RETRIES = 50;
/** For the metric of tokens saved, which is not worth a tokenizer's time. */
const CHARACTERS_A_TOKEN = 4;

const TOO_OLD =
  'it is older than a delete that has been forgotten, so its row may be gone; if the row exists, have the source send it again';

/**
 * Reads, merges, embeds and commits one batch, again and again until its compare-and-set holds.
 * A batch of too many bytes is committed in parts. Throws StoreError.
 */
export class Indexer {
  /** Batches of one replica wait for each other's keys, rather than conflict and embed twice. */
  readonly #keys = new KeyLock();

  constructor(
    private readonly store: Store,
    private readonly writers: WriterPool,
    private readonly planner: ChunkPlanner,
    private readonly metrics: IndexingMetrics,
    private readonly load: LoadRecorder,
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
    const writes = await this.#transact({
      ids: listDocumentIds(changes),
      divisible: changes.length > 1,
      forced: retried,
      retried,
      async merge(workspace, writer) {
        const merger = new Merger(workspace, writer.state.shape.key);
        applied = [];
        for (const change of changes) applied.push(await mergeChange(change, workspace, merger));
        return workspace.entries;
      },
      finish: (planned) => planned.map((write) => Object.assign(write, { since: since.get(write.id) })),
    });

    const waiting = new Set(writes.filter(({ chunks }) => chunks[0]?.pending).map(({ id }) => id));
    changes.forEach(({ key, committedAt }, index) => {
      if (!applied[index]?.stale && !waiting.has(key.id)) this.searchable(committedAt);
    });
    for (const { id, refusal, plans } of writes) {
      this.metrics.savedTokens.inc({ reason: 'unchanged' }, approximateTokens(plans[0]?.saved.unchanged));
      if (!refusal) continue;
      // Of the events for a document whose text was refused, the one that won is to blame.
      const suspects = changes.flatMap(({ key, row }, index) =>
        key.id === id && row.live ? [applied[index]] : [],
      );
      const blamed = suspects.findLast((one) => !one?.stale) ?? suspects.at(-1);
      if (blamed) blamed.refusal = refusal;
    }
    return applied;
  }

  /** Brings documents up to date with truncates and with their generations' recipes. */
  rewrite(ids: string[]): Promise<RewriteResult[]> {
    const all = new Set(ids);
    return this.#keys.run(ids, () =>
      this.#rewriteInParts(ids, { forced: all, retried: all, merge: ({ entries }) => entries }),
    );
  }

  /**
   * As `revisit`, but embeds for one generation alone, and holds up no live change: a document that one
   * writes meanwhile is left out, as that write has done all this too, or left its mark.
   */
  catchUp(ids: string[], generation: number, { retry }: { retry: boolean }): Promise<RewriteResult[]> {
    const firstRead = new Map<string, string | undefined>();
    const achieves = ({ chunks, entry, content }: PlannedWrite): boolean =>
      chunks.some((changes) => changes.generation === generation && !changes.pending) ||
      entry.purged ||
      entry.stored?.metadata !== content.metadata;
    return this.#rewriteInParts(ids, {
      forced: new Set(ids),
      retried: new Set(retry ? ids : []),
      only: generation,
      merge({ entries }) {
        for (const { id, stored } of entries) if (!firstRead.has(id)) firstRead.set(id, stored?.revision);
        return entries.filter(({ id, stored }) => firstRead.get(id) === stored?.revision);
      },
      finish: (writes) => writes.filter(achieves),
    });
  }

  /** Notes that a change which the source committed at that time can now be found. */
  searchable(committedAt: number | undefined): void {
    if (committedAt !== undefined)
      this.metrics.searchableSeconds.observe(Math.max(0, Date.now() - committedAt) / 1000);
  }

  #rewriteInParts(ids: string[], batch: Omit<Batch, 'ids' | 'divisible'>): Promise<RewriteResult[]> {
    return runInParts(ids, async (part) => {
      const writes = await this.#transact({ ...batch, ids: part, divisible: part.length > 1 }).catch(
        (error: unknown) => {
          // No event is there to reject. Only new metadata can make a stored row too large, and a user must undo that.
          throw error instanceof BadInput
            ? new StoreError(`a document cannot be rewritten: ${error.message}`)
            : error;
        },
      );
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

  async #transact({ ids, merge, finish = (writes) => writes, ...task }: Batch): Promise<PlannedWrite[]> {
    const cache: VectorCache = new Map();
    const watch = new Stopwatch();
    let maxBytes = MAX_COMMIT_BYTES;
    const attempt = async (writer: Writer): Promise<PlannedWrite[]> => {
      const workspace = new WorkingSet(this.store, writer, task.divisible);
      await watch.time('read', () => workspace.load(ids));
      const entries = await merge(workspace, writer);
      const writes = finish(
        await planWrites(
          entries,
          { ...task, state: writer.state, cache, stopwatch: watch, maxBytes },
          this.planner,
        ),
      );
      try {
        if (writes.length > 0)
          await watch.time('commit', () => commitDocuments(this.store, writer.id, writes));
      } catch (error) {
        // No store is too small for a usual batch, so for one of those this is an outage like any other.
        if (!(error instanceof TooLarge) || measureCommit(writes) <= BATCH_BYTES.written) throw error;
        maxBytes = measureCommit(writes) - 1;
        return attempt(writer);
      }
      return writes;
    };

    for (let conflicts = 0; ; conflicts++) {
      try {
        const writes = await this.writers.use(attempt);
        this.#count(writes);
        this.load.record(task.only === undefined ? ids.length : writes.length, watch);
        return writes;
      } catch (error) {
        if (!(error instanceof Conflict) || conflicts === CONFLICT_RETRIES) throw error;
        this.metrics.conflicts.inc();
        await sleep(computeBackoff(conflicts, 5, 1000));
      }
    }
  }

  #count(writes: PlannedWrite[]): void {
    const plans = writes.flatMap((write) => write.plans);
    const sum = (figure: (plan: (typeof plans)[number]) => number): number =>
      plans.reduce((total, plan) => total + figure(plan), 0);
    const { reusedVectors, savedTokens, chunkWrites } = this.metrics;
    reusedVectors.inc(sum(({ reused }) => reused));
    savedTokens.inc({ reason: 'reused' }, approximateTokens(sum(({ saved }) => saved.reused)));
    chunkWrites.inc(
      { operation: 'add' },
      sum(({ changes }) => changes.addedTexts.length),
    );
    chunkWrites.inc(
      { operation: 'remove' },
      sum(({ changes }) => changes.removed.length),
    );
  }
}

function listDocumentIds(changes: Change[]): string[] {
  return changes.flatMap(({ key, move }) => (move ? [move.from.id, move.to.id] : [key.id]));
}

function approximateTokens(characters = 0): number {
  return Math.ceil(characters / CHARACTERS_A_TOKEN);
}

async function mergeChange(change: Change, workspace: WorkingSet, merger: Merger): Promise<ChangeResult> {
  const { key, position, row } = change;
  const current = (await workspace.get(key))?.row;
  const [head] = current?.rank ?? [];
  await merger.apply(change);
  if (!(await workspace.get(key))) {
    const refusal = row.live && workspace.tooOld.has(key.id) ? new BadInput('too-old', TOO_OLD) : undefined;
    return { stale: true, repeatsKey: false, refusal };
  }
  return {
    stale: current !== undefined && compareRanks(current.rank, row.rank) >= 0,
    repeatsKey: current?.live === true && typeof head === 'object' && isSameTurn(head, position),
  };
}
