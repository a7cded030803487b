import type { Pipeline } from '../../api/pipeline.js';
import { sleep } from '../../common/time.js';
import type { EmbedderPool } from '../../embedding/embedder-pool.js';
import type { ChunkPlanner } from '../../indexing/batches/chunk-planner.js';
import type { StateReader } from '../../indexing/batches/dependencies.js';
import type { EmbeddingLimiter } from '../../indexing/batches/embedding-limiter.js';
import type { PendingOptions, PendingWorker } from '../../indexing/batches/pending-worker.js';
import type { TombstoneCollector } from '../../indexing/batches/tombstone-collector.js';
import type { TouchWorker } from '../../indexing/batches/touch-worker.js';
import type { GenerationLifecycle } from '../../indexing/generations/lifecycle.js';
import type { Store } from '../../store/client/tables.js';
import { readPending } from '../../store/documents/pending-marks.js';
import { type Generation, usesRelations } from '../../store/generations/pipeline-state.js';

interface DrainParts {
  pipeline: Pipeline;
  store: Store;
  states: StateReader;
  embedders: EmbedderPool;
  limiter: EmbeddingLimiter | undefined;
  pending: PendingWorker;
}

interface FinishParts extends DrainParts {
  planner: ChunkPlanner;
  lifecycle: GenerationLifecycle;
  tombstones: TombstoneCollector;
  touches: TouchWorker;
}

export interface DrainOptions extends Pick<PendingOptions, 'signal' | 'refused'> {
  /** How long to go on with no progress. */
  stallTimeoutMs: number;
}

/** Embeds a generation's pending documents until none is left, a person must act, or progress has stalled. */
export async function drainPending(
  { pipeline, store, states, embedders, limiter, pending }: DrainParts,
  generation: Generation,
  options: DrainOptions,
): Promise<void> {
  const { signal, refused, stallTimeoutMs } = options;
  const embedder = await embedders.get(generation.recipe.embedding);
  const passOptions = { batchSize: pipeline.spec.runtime.batch.size, leaseSeconds: 0, signal, refused };
  const priority = generation.number === (await states.read()).serving.number ? 'pending' : 'background';
  let progressAt = Date.now();
  while (!signal.aborted && (await readPending(store, generation.number, '', 1)).length > 0) {
    const givesUp =
      embedder?.outage && (embedder.outage.needsAttention || Date.now() - progressAt >= stallTimeoutMs);
    if (givesUp || limiter?.isBudgetSpent(priority)) break;
    if ((await pending.pass(generation, passOptions)) > 0) progressAt = Date.now();
    else if (Date.now() - progressAt > stallTimeoutMs + 1000) break;
    else await sleep(embedder?.backingOff ? 200 : 1000, signal);
  }
}

/** Applies an edit of the relations, and gives every document the related rows that are stored. It embeds nothing. */
export async function finishJoining(
  { states, lifecycle, touches }: Pick<FinishParts, 'states' | 'lifecycle' | 'touches'>,
  signal: AbortSignal,
): Promise<void> {
  const state = await states.read();
  if (!usesRelations(state.record)) return;
  await lifecycle.editRelations(state, signal);
  await touches.drain(signal);
}

/** Does at once, and as far as it goes, what a replica's background tasks do over time. */
export async function finishIndexing(parts: FinishParts, options: DrainOptions): Promise<void> {
  const { states, planner, lifecycle, tombstones } = parts;
  const { signal } = options;
  await finishJoining(parts, signal);
  await lifecycle.reshape(await states.read(), signal);
  for (let moved = true; moved && !signal.aborted;) {
    const state = await states.read();
    if (await lifecycle.advance(state, signal)) continue;
    if (!state.next) break;
    await planner.resolveDimension(state.next);
    await drainPending(parts, state.next, options);
    moved = await lifecycle.advance(await states.read(), signal);
  }
  const state = await states.read();
  await drainPending(parts, state.serving, options);
  if (state.previous) await drainPending(parts, state.previous, { ...options, stallTimeoutMs: 0 });
  await lifecycle.cleanUp(state);
  await tombstones.collect(signal);
}
