import type { Pipeline } from '../../api/pipeline.js';
import { hasSingleActiveConsumer } from '../../api/spec/source.js';
import type { AutoscalingStatus } from '../../api/status.js';
import { DEPLOYMENTS, type PipelineResource } from '../../kube/kinds.js';
import { Autoscaler, type Observation } from '../autoscaler.js';
import { buildChildMetadata } from '../children/metadata.js';
import type { ControllerContext } from '../context.js';
import { recordEvent } from '../event-recorder.js';
import type { PipelineCache } from '../pipeline-cache.js';
import type { ObservedBroker } from './reconcile-broker.js';
import { isBudgetSpent } from '../status/conditions/generation-ready.js';
import type { ObservedStore } from './reconcile-store.js';

/** The pipeline with the number of pods that it is to have. The resource's spec is never written. */
export async function autoscale(
  context: ControllerContext,
  resource: PipelineResource,
  pipeline: Pipeline,
  memory: PipelineCache,
  findings: { broker: ObservedBroker; store: ObservedStore },
): Promise<{ pipeline: Pipeline; autoscaling: AutoscalingStatus | null }> {
  const { runtime } = pipeline.spec;
  if (!runtime.autoscaling) {
    memory.autoscaler = undefined;
    return { pipeline, autoscaling: null };
  }
  const known = resource.status?.autoscaling;
  const readyPods = context.cached(DEPLOYMENTS, buildChildMetadata(resource))?.status?.readyReplicas ?? 0;
  const autoscaling = (memory.autoscaler ??= new Autoscaler()).decide(
    runtime.autoscaling,
    runtime.replicas,
    known,
    buildObservation(pipeline, readyPods, findings),
    performance.now(),
  );

  const { replicas, reason } = autoscaling;
  if (reason === 'Overridden' && known?.reason !== reason) {
    const message = 'spec.runtime.replicas was changed, and holds until spec.runtime.autoscaling is edited';
    await recordEvent(context, resource, 'Normal', 'AutoscalingOverridden', message);
  } else if (known && known.replicas !== replicas && reason !== 'Overridden')
    await recordEvent(context, resource, 'Normal', 'Scaled', `from ${known.replicas} to ${replicas} pods`);
  return {
    pipeline: { ...pipeline, spec: { ...pipeline.spec, runtime: { ...runtime, replicas } } },
    autoscaling,
  };
}

function buildObservation(
  { spec }: Pipeline,
  readyPods: number,
  { broker: { depths }, store: { contents: seen } }: { broker: ObservedBroker; store: ObservedStore },
): Observation | undefined {
  if (!depths || !seen) return undefined;
  const { counts, build, reports } = seen;
  // A queue with a single active consumer drains no faster for more pods.
  const queued = hasSingleActiveConsumer(spec.source) ? 0 : depths.waiting;
  // No pod can work on a build that is merging, or whose model or share of the budget is out.
  const stuck = isBudgetSpent(seen, 'background') || reports.some(({ next }) => next?.up === false);
  const unbuilt = build?.state === 'Building' && !stuck ? build.remainingDocuments : 0;
  const down = reports.some(({ states }) => states.embedding?.up === false);
  return {
    backlog: spec.suspend ? 0 : queued + counts.pending + unbuilt,
    batchSize: spec.runtime.batch.size,
    loads: reports.flatMap(({ load }) => load ?? []),
    readyPods,
    limit: down || isBudgetSpent(seen, 'serving') ? 'provider' : undefined,
  };
}
