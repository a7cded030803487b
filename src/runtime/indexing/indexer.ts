import type { BadInput } from '../../common/errors.js';
import { backoff, sleep } from '../../common/time.js';
import { commit } from '../../store/commit.js';
import { Conflict } from '../../store/errors.js';
import type { Store } from '../../store/tables.js';
import { type Change, Merger } from '../documents/merge.js';
import { sameTurn } from '../documents/position.js';
import { compareRanks } from '../documents/row.js';
import type { Metrics } from '../metrics.js';
import type { ChunkPlanner, VectorCache } from './chunk-planner.js';
import { KeyQueue } from './key-queue.js';
import { Workspace } from './workspace.js';
import type { Writer, Writers } from './writers.js';
import { type PlannedWrite, planWrites } from './writes.js';

export interface Applied {
  /** The store already held this event or a newer one. */
  stale: boolean;
  /** An event of the same turn came to this key before. */
  repeatsKey: boolean;
  /** The row is stored, but some of its text cannot be embedded. */
  refusal?: BadInput;
}

const CONFLICT_RETRIES = 50;

/** Reads, merges, embeds and commits one batch, again and again until its compare-and-set holds. Throws StoreError. */
export class Indexer {
  /** Batches of one replica wait for each other's keys, rather than conflict and embed twice. */
  readonly #keys = new KeyQueue();

  constructor(
    private readonly store: Store,
    private readonly writers: Writers,
    private readonly planner: ChunkPlanner,
    private readonly metrics: Metrics,
  ) {}

  async apply(changes: Change[]): Promise<Applied[]> {
    if (changes.length === 0) return [];
    const ids = changes.flatMap(({ key, move }) => (move ? [move.from.id, move.to.id] : [key.id]));
    const retried = changes.filter((change) => change.retry).map(({ key }) => key.id);
    let applied: Applied[] = [];
    const writes = await this.#transact(ids, retried, async (workspace, writer) => {
      const merger = new Merger(workspace, writer.state.shape.key);
      applied = [];
      for (const change of changes) {
        applied.push(await verdictOf(change, workspace));
        await merger.apply(change);
      }
    });

    // Of the events for a document whose text was refused, the one that won is to blame.
    for (const { id, refusal } of writes.filter((write) => write.refusal)) {
      const suspects = changes.flatMap(({ key, row }, index) =>
        key.id === id && row.live ? [applied[index]] : [],
      );
      const blamed = suspects.findLast((one) => !one?.stale) ?? suspects.at(-1);
      if (blamed) blamed.refusal = refusal;
    }
    return applied;
  }

  /** Brings documents up to date with truncates and with their generations' recipes. */
  revisit(ids: string[]): Promise<PlannedWrite[]> {
    return this.#transact(ids, ids, () => Promise.resolve());
  }

  #transact(
    ids: string[],
    revisit: string[],
    merge: (workspace: Workspace, writer: Writer) => Promise<void>,
  ): Promise<PlannedWrite[]> {
    const cache: VectorCache = new Map();
    const attempt = async (writer: Writer): Promise<PlannedWrite[]> => {
      const workspace = new Workspace(this.store, writer.truncates);
      await workspace.load(ids);
      await merge(workspace, writer);
      const writes = await planWrites(workspace.entries, new Set(revisit), writer.state, this.planner, cache);
      if (writes.length > 0) await commit(this.store, writer.id, writes);
      this.#count(writes);
      return writes;
    };

    return this.#keys.run(ids, async () => {
      for (let conflicts = 0; ; conflicts++) {
        try {
          return await this.writers.use(attempt);
        } catch (error) {
          if (!(error instanceof Conflict) || conflicts === CONFLICT_RETRIES) throw error;
          this.metrics.conflicts.inc();
          await sleep(backoff(conflicts, 5, 1000));
        }
      }
    });
  }

  #count(writes: PlannedWrite[]): void {
    for (const { chunks, reused } of writes) {
      this.metrics.reusedVectors.inc(reused);
      for (const { addedTexts, removed } of chunks) {
        this.metrics.chunkWrites.inc({ operation: 'add' }, addedTexts.length);
        this.metrics.chunkWrites.inc({ operation: 'remove' }, removed.length);
      }
    }
  }
}

async function verdictOf({ key, position, row }: Change, workspace: Workspace): Promise<Applied> {
  const current = (await workspace.get(key))?.row;
  const [head] = current?.rank ?? [];
  return {
    stale: current !== undefined && compareRanks(current.rank, row.rank) >= 0,
    repeatsKey: current?.live === true && typeof head === 'object' && sameTurn(head, position),
  };
}
