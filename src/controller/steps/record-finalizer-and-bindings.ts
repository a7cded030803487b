import type { Pipeline } from '../../api/pipeline.js';
import type { Endpoint } from '../../api/spec/embedding-endpoints.js';
import type { PipelineResource } from '../../kube/kinds.js';
import type { ChildClient } from '../children/client.js';
import type { ReconcileContext } from '../context.js';
import { addFinalizer } from '../finalizer.js';
import type { TrackedBindings } from '../observed-state.js';
import { findCondition } from '../status/conditions/condition.js';
import { patchStatus } from '../status/patch.js';
import { listBindings, subtractBindings } from './reconcile-broker.js';
import { collectEndpoints } from './track-embedding-endpoints.js';

interface Intent {
  /** With the status that was written. */
  resource: PipelineResource;
  bindings: TrackedBindings;
  endpoints: Endpoint[];
}

/**
 * Puts on the resource what later steps must not make unrecorded: the finalizer and the bindings, which a deletion
 * needs, and the embedding endpoints, which a second edit could lose.
 */
export async function recordFinalizerAndBindings(
  { kube, children }: Pick<ReconcileContext, 'kube' | 'children'>,
  found: PipelineResource,
  pipeline: Pipeline,
): Promise<Intent> {
  await addFinalizer(kube, found);
  const wanted = listBindings(pipeline);
  const retired = subtractBindings(found.status?.bindings ?? [], wanted);
  const endpoints = collectEndpoints(children, found, pipeline);
  const resource = await patchStatus(kube, found, {
    bindings: [...wanted, ...retired],
    embeddingEndpoints: endpoints,
  });
  // A pod with the old spec binds its keys again whenever it connects, so they stay on record until none is left.
  const oldPodsGone = retired.length > 0 && (await hasOnlyCurrentPods(children, found, pipeline));
  return { resource, bindings: { wanted, retired, oldPodsGone }, endpoints };
}

async function hasOnlyCurrentPods(
  children: ChildClient,
  resource: PipelineResource,
  { spec }: Pipeline,
): Promise<boolean> {
  const { metadata, status } = resource;
  const rolledOut = findCondition(resource, 'RuntimeReady')?.status === 'True';
  if (!rolledOut || status?.observedGeneration !== metadata.generation) return false;
  const pods = await children.listPods('runtime');
  return pods.length <= (status?.autoscaling?.replicas ?? spec.runtime.replicas);
}
