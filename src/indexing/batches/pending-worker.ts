import type { BatchSpec } from '../../api/spec/runtime.js';
import type { BadInput } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import { sleep } from '../../common/time.js';
import type { EmbedderPool } from '../../embedding/embedder-pool.js';
import { StoreError } from '../../store/client/errors.js';
import type { Store } from '../../store/client/tables.js';
import {
  leasePending,
  type PendingMark,
  readPending,
  releaseLeases,
  removeStrayMarks,
  renewLeases,
  undoLeases,
} from '../../store/documents/pending-marks.js';
import {
  findDonors,
  type Generation,
  type PipelineState,
  usesRelations,
} from '../../store/generations/pipeline-state.js';
import { readBulkLoad } from '../../store/joins/bulk-load.js';
import type { BatchMeter } from './batch-meter.js';
import type { StateReader } from './dependencies.js';
import type { EmbeddingLimiter } from './embedding-limiter.js';
import { InFlight } from './in-flight.js';
import type { Indexer } from './indexer.js';
import type { LiveTraffic } from './live-traffic.js';

/** Beside a backlog of live changes, a build takes one batch in this time. */
const MAX_YIELD_MS = 5000;

interface PendingWorkerParts {
  store: Store;
  states: StateReader;
  indexer: Indexer;
  embedders: EmbedderPool;
  limiter: EmbeddingLimiter | undefined;
  batch: BatchSpec;
  /** How many live messages the replica has taken and not yet acknowledged. */
  countHeld: () => number;
  traffic: LiveTraffic;
  meter: BatchMeter;
  log: Logger;
}

export interface PendingOptions {
  batchSize: number;
  /** How long another replica's marks are left alone. Zero where there can be no other. */
  leaseSeconds: number;
  signal: AbortSignal;
  /** A document's text was refused. Its message is long acknowledged, so there is no dead letter. */
  refused: (key: string, refusal: BadInput) => void;
}

/** Embeds the documents that were marked pending, and so builds new generations too. Throws StoreError. */
export class PendingWorker {
  /** Where the last pass stopped, so that a text that always fails does not hold up those after it. */
  readonly #cursors = new Map<number, string>();

  constructor(private readonly parts: PendingWorkerParts) {}

  /** Goes on to the last mark, or to a batch in which nothing could be done. Resolves to the marks cleared. */
  async pass({ number }: Generation, options: PendingOptions): Promise<number> {
    const { store, batch, traffic } = this.parts;
    const { leaseSeconds, signal } = options;
    const progress = { cleared: 0, stuck: false };
    const inFlight = new InFlight(batch.inFlight, () => (progress.stuck = true));
    try {
      while (!signal.aborted && !progress.stuck) {
        const builds = traffic.isRecent && number !== (await this.parts.states.readRecent()).serving.number;
        const batchSize = traffic.limitBatch(options.batchSize, builds ? 'build' : 'spread');
        const marked = await readPending(store, number, this.#cursors.get(number) ?? '', batchSize);
        const state = marked.length > 0 ? await this.parts.states.readRecent() : undefined;
        if (state && !(await this.#canEmbed(state, number))) break;
        const last = marked.length < batchSize;
        this.#cursors.set(number, last ? '' : (marked.at(-1) ?? ''));
        if (!state) break;

        const serves = number === state.serving.number;
        if (!serves) await this.#yieldToLiveChanges(signal);
        const { leased, suspects } = await leasePending(store, number, marked, leaseSeconds, {
          alone: false,
        });
        if (leased.length > 0) {
          inFlight.add(
            this.#embed(number, leased, serves, options).then((done) => {
              progress.cleared += done;
              progress.stuck ||= done === 0;
            }),
          );
        }
        if (suspects.length > 0) {
          // With nothing else in flight, the next death counts against one document alone.
          await inFlight.waitForAll();
          progress.cleared += await this.#embedSuspects(state, number, suspects, options);
        }
        if (last) break;
        // Beside live changes it keeps to one batch at a time.
        const isBesideLive = traffic.isRecent || (this.parts.countHeld() > 0 && !serves);
        await (isBesideLive ? inFlight.waitForAll() : inFlight.waitForSlot());
      }
    } finally {
      await inFlight.waitForAll();
    }
    return progress.cleared;
  }

  async #canEmbed(state: PipelineState, number: number): Promise<boolean> {
    const generation = state.generations.find((one) => one.number === number);
    if (!generation || (generation === state.next && state.record.next?.stage === 'merging')) return false;
    // The documents' text is about to change again.
    if (generation === state.next && state.record.relationEdit) return false;
    if (usesRelations(state.record) && (await readBulkLoad(this.parts.store)).at !== undefined) return false;
    if (generation === state.next && findDonors(state, generation).length > 0) return true;
    const { embedders, limiter } = this.parts;
    const embedder = await embedders.get(generation.recipe.embedding);
    return (
      !embedder?.backingOff &&
      !limiter?.isBudgetSpent(generation === state.serving ? 'pending' : 'background')
    );
  }

  async #yieldToLiveChanges(signal: AbortSignal): Promise<void> {
    const { countHeld, batch } = this.parts;
    const until = performance.now() + MAX_YIELD_MS;
    while (countHeld() >= batch.size && performance.now() < until && !signal.aborted)
      await sleep(100, signal);
  }

  /** Takes them one at a time. Resolves to the marks cleared. */
  async #embedSuspects(
    state: PipelineState,
    generation: number,
    ids: string[],
    options: PendingOptions,
  ): Promise<number> {
    const { store, log } = this.parts;
    let cleared = 0;
    for (const id of ids) {
      if (!(await this.#canEmbed(state, generation)) || options.signal.aborted) break;
      const { leased } = await leasePending(store, generation, [id], options.leaseSeconds, { alone: true });
      const [mark] = leased;
      if (!mark) continue;
      if ((mark.lapses ?? 0) > 2)
        log.warn(
          { generation, lapses: mark.lapses },
          'a pending document may be what ends this process; check its size against the memory limit',
        );
      cleared += await this.#embed(generation, leased, generation === state.serving.number, options);
    }
    return cleared;
  }

  /** Resolves to the marks cleared. */
  async #embed(
    generation: number,
    marks: PendingMark[],
    serves: boolean,
    options: PendingOptions,
  ): Promise<number> {
    const { store, indexer, meter } = this.parts;
    const since = new Map(marks.map((mark) => [mark.id, mark.since]));
    const ids = [...since.keys()];
    // A rate limit can keep a batch for longer than its lease.
    const renew = (): void => void renewLeases(store, generation, ids).catch(() => undefined);
    const renewal = options.leaseSeconds > 0 ? setInterval(renew, options.leaseSeconds * 400) : undefined;
    const writes = await indexer
      .catchUp(ids, generation, { retry: true })
      .finally(() => clearInterval(renewal))
      .catch(async (error: unknown) => {
        // A store that refuses a commit neither makes suspects nor clears them.
        if (error instanceof StoreError) await undoLeases(store, generation, ids);
        throw error;
      });

    let done = 0;
    for (const { id, key, generations } of writes) {
      const plan = generations.find(({ number }) => number === generation);
      if (!plan || plan.pending) continue;
      done++;
      if (serves) meter.recordSearchable(since.get(id));
      if (plan.refusal) options.refused(key, plan.refusal);
    }
    if (done < ids.length) {
      await releaseLeases(store, generation, ids);
      await removeStrayMarks(store, generation, ids);
    }
    return done;
  }
}
