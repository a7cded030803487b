import { type Pipeline, pipelineSchema } from '../api/pipeline.js';
import { getPipelineId, getQueueNames, getTablePrefix } from '../api/resource-names.js';
import { deleteSourceExchange, deleteTopology, unbind } from '../broker/queue-admin.js';
import { deleteSentinels } from '../broker/sentinel-exchanges.js';
import { describeError } from '../common/errors.js';
import { formatTimestamp } from '../common/time.js';
import type { KubeClient } from '../kube/client.js';
import type { PipelineResource } from '../kube/kinds.js';
import { toManifest } from '../kube/pipeline-manifest.js';
import { deleteRoute } from '../store/coordination/broker-route.js';
import { releaseTables } from '../store/coordination/claim-tables.js';
import { readState } from '../store/generations/pipeline-state.js';
import { dropSchema } from '../store/schema/drop-schema.js';
import { PODS_END_WITHIN_MS } from './children/client.js';
import type { ReconcileContext } from './context.js';
import { removeFinalizer } from './finalizer.js';
import type { ReconcileCache } from './reconcile-cache.js';
import { dropSource } from './postgres-source/remove-source.js';
import { resolveSecrets } from './secrets/resolve.js';
import { computeDeletionStatus } from './status/compute.js';
import { toHealth } from './status/part-health.js';
import { publishStatus } from './status/publish.js';

/** Acts on a deleted pipeline's `deletionPolicy`, and lets it go: once that is done, or its time is up. */
export async function reconcileDeletion(
  { kube, children, events, settings }: ReconcileContext,
  cache: ReconcileCache,
  resource: PipelineResource,
): Promise<'done' | 'waiting'> {
  // From when this process first saw it, so that an operator that was down still gets its time.
  const waited = Date.now() - (cache.deletedSince ??= Date.now());
  const wait = async (
    state: 'progressing' | 'failing',
    reason: string,
    message: string,
  ): Promise<'waiting'> => {
    await publishStatus({ kube, events }, resource, computeDeletionStatus(toHealth(state, reason, message)));
    return 'waiting';
  };

  // A running pod would declare the queue, the tables or the slot again.
  const ended = [await children.stopPods('debezium'), await children.stopPods('runtime')];
  if (waited < PODS_END_WITHIN_MS && ended.includes(false)) {
    return wait('progressing', 'Deleting', 'waiting for the pods to finish their work');
  }

  const faults = await releaseAll(kube, cache, resource);
  if (faults.length > 0) {
    const left = faults.join('; ');
    if (waited < settings.cleanupMs) {
      return wait(
        'failing',
        'CleanupBlocked',
        `${left}. The pipeline goes regardless after ${settings.cleanupMs / 1000} s`,
      );
    }
    await events.record('Warning', 'CleanupAbandoned', `${left}. Remove that by hand`);
  }
  await removeFinalizer(kube, resource);
  return 'done';
}

/** Resolves to what could not be done. Each part can be repeated. */
async function releaseAll(
  kube: KubeClient,
  cache: ReconcileCache,
  resource: PipelineResource,
): Promise<string[]> {
  const pipeline = pipelineSchema.safeParse(toManifest(resource)).data;
  if (!pipeline) return ['the queue and tables are left, as this release cannot read the spec'];
  cache.keepCredentials(await resolveSecrets(kube, pipeline));

  const left = (what: string) => (error: unknown) => [`${what}: ${describeError(error)}`];
  const source = resource.status?.source;
  const faults = await Promise.all([
    source ? dropSource(kube, cache.source, resource.metadata.namespace, source) : [],
    releaseQueue(pipeline, resource, cache).then(
      () => [],
      left(`the queue ${getQueueNames(pipeline).queue} is still bound`),
    ),
    releaseStore(pipeline, cache).then(
      () => [],
      // With Retain the store only lacks a note of the time, which is not worth waiting for.
      pipeline.spec.deletionPolicy === 'Delete'
        ? left(`the tables ${getTablePrefix(pipeline)}__* are still there`)
        : () => [],
    ),
  ]);
  return faults.flat();
}

async function releaseQueue(
  pipeline: Pipeline,
  { status }: PipelineResource,
  cache: ReconcileCache,
): Promise<void> {
  if (!cache.brokerAccess) throw new Error("the broker's Secret is missing");
  const [broker, names] = [await cache.connections.broker(cache.brokerAccess), getQueueNames(pipeline)];
  await deleteSentinels(broker, names);
  await (pipeline.spec.deletionPolicy === 'Delete'
    ? deleteTopology(broker, names)
    : unbind(broker, names, status?.bindings ?? []));
  await deleteSourceExchange(broker, names);
}

async function releaseStore(pipeline: Pipeline, cache: ReconcileCache): Promise<void> {
  if (!cache.storeAccess) throw new Error("the store's Secret is missing");
  const store = cache.connections.store(cache.storeAccess, pipeline);
  const state = await readState(store);
  if (state?.owner !== getPipelineId(pipeline)) return;
  if (pipeline.spec.deletionPolicy === 'Delete') await dropSchema(store);
  else await Promise.all([releaseTables(store, cache.uid, formatTimestamp(new Date())), deleteRoute(store)]);
}
