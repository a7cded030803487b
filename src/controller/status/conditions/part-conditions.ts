import type { Pipeline } from '../../../api/pipeline.js';
import type { ObservedState } from '../../observed-state.js';
import type { Health, Part } from '../part-health.js';
import type { ConditionDraft } from './condition.js';
import { assessEmbedding } from './embedding-ready.js';
import { assessGeneration } from './generation-ready.js';
import { assessRuntime } from './runtime-ready.js';

const CONDITION_TYPES: Record<Part, string> = {
  broker: 'BrokerReady',
  store: 'StoreReady',
  embedding: 'EmbeddingReady',
  generation: 'GenerationReady',
  runtime: 'RuntimeReady',
  source: 'SourceReady',
};

/** Only a pipeline with a PostgreSQL source has that part. */
export type PartHealth = Record<Exclude<Part, 'source'>, Health> & { source?: Health };

/** In the order of their conditions. The steps have already assessed the broker, the store and the source. */
export function assessParts(
  pipeline: Pipeline,
  { secrets, broker, store, workload, source }: ObservedState,
): PartHealth {
  const { revision } = workload;
  const reports =
    revision === undefined
      ? undefined
      : store.contents?.reports.filter((report) => report.revision === revision);
  return {
    broker: broker.health,
    store: store.health,
    runtime: assessRuntime(pipeline, workload.health, reports),
    embedding: secrets.missing.embedding ?? assessEmbedding(pipeline, store.contents, reports),
    generation: assessGeneration(pipeline, store.contents, reports ?? []),
    ...(source.health && { source: source.health }),
  };
}

export function buildPartConditions(parts: PartHealth): ConditionDraft[] {
  return (Object.entries(parts) as [Part, Health][]).map(([part, { state, reason, message }]) => ({
    type: CONDITION_TYPES[part],
    status: state === 'ready' ? 'True' : state === 'unknown' ? 'Unknown' : 'False',
    reason,
    message,
  }));
}
