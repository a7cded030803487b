import { sleep } from '../../common/time.js';
import { readPending } from '../../store/documents/pending-marks.js';
import type { Generation } from '../../store/generations/pipeline-state.js';
import { collectTombstones } from '../../indexing/batches/collect-tombstones.js';
import type { PendingOptions } from '../../indexing/batches/pending-worker.js';
import type { Runtime } from '../runtime.js';

export interface DrainOptions extends Pick<PendingOptions, 'signal' | 'refused'> {
  /** How long to go on with no progress. */
  patienceMs: number;
}

/** Embeds a generation's pending documents until none is left, a person must act, or the patience ends. */
export async function drainPending(
  runtime: Runtime,
  generation: Generation,
  draining: DrainOptions,
): Promise<void> {
  const { signal, refused, patienceMs } = draining;
  const { store, pipeline, limiter } = runtime;
  const embedder = await runtime.embedders.get(generation.recipe.embedding);
  const options = { batchSize: pipeline.spec.runtime.batch.size, leaseSeconds: 0, signal, refused };
  const priority = generation.number === (await runtime.state()).serving.number ? 'pending' : 'background';
  let progressAt = Date.now();
  while (!signal.aborted && (await readPending(store, generation.number, '', 1)).length > 0) {
    const hopeless =
      embedder?.outage && (embedder.outage.needsAttention || Date.now() - progressAt >= patienceMs);
    if (hopeless || limiter?.isBudgetSpent(priority)) break;
    if ((await runtime.pending.pass(generation, options)) > 0) progressAt = Date.now();
    else if (Date.now() - progressAt > patienceMs + 1000) break;
    else await sleep(embedder?.backingOff ? 200 : 1000, signal);
  }
}

/** Does at once, and as far as it goes, what a replica does over time: see `keepUp`. */
export async function finishIndexing(runtime: Runtime, draining: DrainOptions): Promise<void> {
  const { lifecycle } = runtime;
  const { signal } = draining;
  await lifecycle.reshape(await runtime.state(), signal);
  for (let moved = true; moved && !signal.aborted;) {
    const state = await runtime.state();
    if (await lifecycle.advance(state, signal)) continue;
    if (!state.next) break;
    await runtime.planner.resolveDimension(state.next);
    await drainPending(runtime, state.next, draining);
    moved = await lifecycle.advance(await runtime.state(), signal);
  }
  const state = await runtime.state();
  await drainPending(runtime, state.serving, draining);
  if (state.previous) await drainPending(runtime, state.previous, { ...draining, patienceMs: 0 });
  await lifecycle.cleanUp(state);
  await collectTombstones(runtime, signal);
}
