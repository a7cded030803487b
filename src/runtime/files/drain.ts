import { sleep } from '../../common/time.js';
import { readPending } from '../../store/pending.js';
import type { PendingOptions } from '../indexing/pending.js';
import type { Runtime } from '../runtime.js';

/** Embeds pending documents until none is left, a person must act, or `patienceMs` passes with no progress. */
export async function drainPending(
  runtime: Runtime,
  patienceMs: number,
  { signal, refused }: Pick<PendingOptions, 'signal' | 'refused'>,
): Promise<void> {
  const batchSize = runtime.pipeline.spec.runtime.batch.size;
  for (const generation of (await runtime.state()).generations) {
    let progressAt = Date.now();
    while (!signal.aborted && (await readPending(runtime.store, generation.number, '', 1)).length > 0) {
      const embedder = await runtime.embedders.of(generation.recipe.embedding);
      if (embedder?.outage && (embedder.outage.needsAttention || Date.now() - progressAt >= patienceMs))
        break;
      if ((await runtime.pending.pass(generation, { batchSize, leaseSeconds: 0, signal, refused })) > 0)
        progressAt = Date.now();
      else if (Date.now() - progressAt > patienceMs + 1000) break;
      else await sleep(embedder?.resting ? 200 : 1000, signal);
    }
  }
}
