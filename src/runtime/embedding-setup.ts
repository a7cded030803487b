import type { PipelineSpec } from '../api/pipeline.js';
import { buildRecipe, type ModelRecipe } from '../api/recipe.js';
import type { Logger } from '../common/log.js';
import { EmbedderPool } from '../embedding/embedder-pool.js';
import type { Outage } from '../embedding/outage-tracker.js';
import { EmbeddingLimiter } from '../indexing/batches/embedding-limiter.js';
import type { Store } from '../store/client/tables.js';
import type { LoadMeter } from './load-meter.js';
import type { Metrics } from './metrics.js';

interface EmbeddingSetup {
  spec: PipelineSpec;
  store: Store;
  env: NodeJS.ProcessEnv;
  log: Logger;
  metrics: Metrics;
  load: LoadMeter;
  /** Once it aborts, nothing waits for the provider or for a limit. */
  signal: AbortSignal;
  /** Called after each request, with the model's outage if it has one. */
  onOutcome: (recipe: ModelRecipe, outage: Outage | undefined) => void;
}

/** Connects a replica's embedders to its limits, metrics and load. There is no limiter without `spec.embedding.limits`. */
export function setUpEmbedding(setup: EmbeddingSetup): {
  embedders: EmbedderPool;
  limiter: EmbeddingLimiter | undefined;
} {
  const { spec, store, env, log, metrics, load, signal, onOutcome } = setup;
  const limiter = createLimiter(setup);
  const embedders = new EmbedderPool({
    spec: spec.embedding,
    own: buildRecipe(spec).embedding,
    trustStore: store.db.embedded,
    env,
    log,
    signal,
    admission: limiter,
    joinUpTo: spec.runtime.batch.size,
    events: (recipe) => ({
      outage: (outage) => onOutcome(recipe, outage),
      request: (outcome, texts, tokens) => {
        metrics.embeddingRequests.inc({ outcome });
        metrics.embeddedTexts.inc(texts);
        metrics.embeddingTokens.inc(Math.max(0, tokens));
        if (outcome === 'busy' || outcome === 'timeout') load.recordThrottling();
      },
    }),
  });
  return { embedders, limiter };
}

function createLimiter({ spec, store, metrics, load, signal }: EmbeddingSetup): EmbeddingLimiter | undefined {
  const { limits = {}, timeoutSeconds } = spec.embedding;
  if (Object.keys(limits).length === 0) return undefined;
  return new EmbeddingLimiter(store, {
    limits,
    timeoutMs: timeoutSeconds * 1000,
    signal,
    onDeferred: (limit) => {
      metrics.deferrals.inc({ limit });
      load.recordThrottling();
    },
  });
}
