import type { PipelineResource } from '../kube/kinds.js';
import type { ReconcileContext } from './context.js';
import type { ReconcileCache } from './reconcile-cache.js';
import { readGuardHealth } from './postgres-source/ensure-publication-guard.js';
import { reconcileSource } from './postgres-source/reconcile-source.js';
import { resolveSecrets } from './secrets/resolve.js';
import { computeInvalidSpecStatus, computeStatus } from './status/compute.js';
import { type PublishedStatus, publishStatus } from './status/publish.js';
import { autoscale } from './steps/autoscale.js';
import { detectGaps } from './steps/detect-gaps.js';
import { reconcileBroker } from './steps/reconcile-broker.js';
import { reconcileStore } from './steps/reconcile-store.js';
import { reconcileWorkload } from './steps/reconcile-workload.js';
import { recordFinalizerAndBindings } from './steps/record-finalizer-and-bindings.js';
import { pruneEndpoints } from './steps/track-embedding-endpoints.js';
import { validateSpec } from './steps/validate-spec.js';

/** Brings one pipeline in line with its spec, from the current state alone, and reports on it. Throws KubeError. */
export async function reconcile(
  context: ReconcileContext,
  cache: ReconcileCache,
  found: PipelineResource,
): Promise<PublishedStatus> {
  const { kube, log, children, events } = context;
  const { connections } = cache;

  const spec = validateSpec(found);
  if (!spec.valid) {
    const source = readGuardHealth(found, cache.source.guard);
    return publishStatus(context, found, computeInvalidSpecStatus(found, spec.faults, source));
  }

  const { resource, bindings, endpoints } = await recordFinalizerAndBindings(context, found, spec.pipeline);
  const secrets = await resolveSecrets(kube, spec.pipeline);
  cache.keepCredentials(secrets);
  const declared = await Promise.all([
    reconcileBroker(connections, log, spec.pipeline, secrets, bindings.retired),
    reconcileStore(connections, events, spec.pipeline, secrets, cache.uid),
  ]);
  const servers = await detectGaps(connections, resource, spec.pipeline, secrets, declared);
  const { pipeline, autoscaling } = await autoscale(context, cache, resource, spec.pipeline, servers);
  const embedding = pruneEndpoints(endpoints, pipeline, servers.store.contents?.models);
  const workload = await reconcileWorkload(context, pipeline, secrets, { ...servers, embedding });
  const source = await reconcileSource(context, cache, resource, pipeline, secrets, { ...servers, workload });

  const deployment = children.getCachedDeployment('runtime');
  const observed = { ...servers, secrets, bindings, autoscaling, embedding, workload, source, deployment };
  return publishStatus(context, resource, computeStatus(resource, pipeline, observed));
}
