import type { Pipeline } from '../../api/pipeline.js';
import { hasSingleActiveConsumer } from '../../api/spec/source.js';
import type { AutoscalingStatus } from '../../api/status.js';
import type { PipelineResource } from '../../kube/kinds.js';
import { Autoscaler, type Observation } from '../autoscaler.js';
import type { ReconcileContext } from '../context.js';
import { isBudgetSpent, type ObservedState } from '../observed-state.js';
import type { ReconcileCache } from '../reconcile-cache.js';

/** The pipeline with the number of pods that it is to have. The resource's spec is never written. */
export async function autoscale(
  { children, events }: Pick<ReconcileContext, 'children' | 'events'>,
  cache: Pick<ReconcileCache, 'autoscaler'>,
  resource: PipelineResource,
  pipeline: Pipeline,
  observed: Pick<ObservedState, 'broker' | 'store'>,
): Promise<{ pipeline: Pipeline; autoscaling: AutoscalingStatus | null }> {
  const { runtime } = pipeline.spec;
  if (!runtime.autoscaling) {
    cache.autoscaler = undefined;
    return { pipeline, autoscaling: null };
  }
  const previous = resource.status?.autoscaling;
  const readyPods = children.getCachedDeployment('runtime')?.status?.readyReplicas ?? 0;
  const autoscaling = (cache.autoscaler ??= new Autoscaler()).decide(
    runtime.autoscaling,
    runtime.replicas,
    previous,
    buildObservation(pipeline, readyPods, observed),
    performance.now(),
  );

  const { replicas, reason } = autoscaling;
  if (reason === 'Overridden' && previous?.reason !== reason) {
    const message = 'spec.runtime.replicas was changed, and holds until spec.runtime.autoscaling is edited';
    await events.record('Normal', 'AutoscalingOverridden', message);
  } else if (previous && previous.replicas !== replicas && reason !== 'Overridden')
    await events.record('Normal', 'Scaled', `from ${previous.replicas} to ${replicas} pods`);
  return {
    pipeline: { ...pipeline, spec: { ...pipeline.spec, runtime: { ...runtime, replicas } } },
    autoscaling,
  };
}

function buildObservation(
  { spec }: Pipeline,
  readyPods: number,
  { broker: { depths }, store: { contents } }: Pick<ObservedState, 'broker' | 'store'>,
): Observation | undefined {
  if (!depths || !contents) return undefined;
  const { counts, build, reports } = contents;
  // A queue with a single active consumer drains no faster for more pods.
  const queued = hasSingleActiveConsumer(spec.source) ? 0 : depths.waiting;
  // No pod can work on a build that waits for its indexes, or whose model or share of the budget is out.
  const stuck = isBudgetSpent(contents, 'background') || reports.some(({ next }) => next?.up === false);
  const unbuilt = build?.state === 'Building' && !stuck ? build.remainingDocuments : 0;
  const down = reports.some(({ states }) => states.embedding?.up === false);
  return {
    backlog: spec.suspend ? 0 : queued + counts.pending + unbuilt,
    batchSize: spec.runtime.batch.size,
    loads: reports.flatMap(({ load }) => load ?? []),
    readyPods,
    limit: down || isBudgetSpent(contents, 'serving') ? 'provider' : undefined,
  };
}
