import { getPipelineId, getQueueNames, getTablePrefix } from '../api/resource-names.js';
import { type Pipeline, pipelineSchema } from '../api/pipeline.js';
import { deleteSourceExchange, deleteTopology, unbind } from '../broker/queue-admin.js';
import { deleteSentinels } from '../broker/sentinel-exchanges.js';
import { describeError } from '../common/errors.js';
import { formatTimestamp } from '../common/time.js';
import type { PipelineResource } from '../kube/kinds.js';
import { releaseTables } from '../store/coordination/claim-tables.js';
import { dropSchema } from '../store/schema/drop-schema.js';
import { deleteRoute } from '../store/coordination/broker-route.js';
import { readState } from '../store/generations/pipeline-state.js';
import { buildReadyConditions } from './status/conditions/condition.js';
import type { ControllerContext } from './context.js';
import { recordEvent } from './event-recorder.js';
import { removeFinalizer } from './finalizer.js';
import type { PipelineCache } from './pipeline-cache.js';
import { toManifest } from '../kube/pipeline-manifest.js';
import { resolveSecrets } from './secrets/resolve.js';
import { dropSource } from './postgres-source/remove-source.js';
import { publishStatus } from './status/write.js';
import { PODS_END_WITHIN_MS, stopPods } from './children/rollout.js';
import { toHealth } from './status/health.js';

/** Acts on a deleted pipeline's `deletionPolicy`, and lets it go: once that is done, or its time is up. */
export async function reconcileDeletion(
  context: ControllerContext,
  resource: PipelineResource,
  memory: PipelineCache,
): Promise<'done' | 'waiting'> {
  // From when this process first saw it, so that an operator that was down still gets its time.
  const waited = Date.now() - (memory.cleanupSince ??= Date.now());
  const wait = async (
    state: 'progressing' | 'failing',
    reason: string,
    message: string,
  ): Promise<'waiting'> => {
    await publishStatus(context, resource, buildReadyConditions(toHealth(state, reason, message)), {});
    return 'waiting';
  };

  // A running pod would declare the queue, the tables or the slot again.
  const ended = [await stopPods(context, resource, 'debezium'), await stopPods(context, resource, 'runtime')];
  if (waited < PODS_END_WITHIN_MS && ended.includes(false)) {
    return wait('progressing', 'Deleting', 'waiting for the pods to finish their work');
  }

  const faults = await release(context, resource, memory);
  if (faults.length > 0) {
    const left = faults.join('; ');
    if (waited < context.settings.cleanupMs) {
      return wait(
        'failing',
        'CleanupBlocked',
        `${left}. The pipeline goes regardless after ${context.settings.cleanupMs / 1000} s`,
      );
    }
    await recordEvent(context, resource, 'Warning', 'CleanupAbandoned', `${left}. Remove that by hand`);
  }
  await removeFinalizer(context, resource);
  return 'done';
}

/** Resolves to what could not be done. Each part can be repeated. */
async function release(
  context: ControllerContext,
  resource: PipelineResource,
  memory: PipelineCache,
): Promise<string[]> {
  const pipeline = pipelineSchema.safeParse(toManifest(resource)).data;
  if (!pipeline) return ['the queue and tables are left, as this release cannot read the spec'];
  memory.remember(await resolveSecrets(context.kube, pipeline));

  const left = (what: string) => (error: unknown) => [`${what}: ${describeError(error)}`];
  const source = resource.status?.source;
  const faults = await Promise.all([
    source ? dropSource(context, pipeline, source, memory) : [],
    releaseQueue(pipeline, resource, memory).then(
      () => [],
      left(`the queue ${getQueueNames(pipeline).queue} is still bound`),
    ),
    releaseStore(pipeline, memory).then(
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
  memory: PipelineCache,
): Promise<void> {
  if (!memory.brokerAccess) throw new Error("the broker's Secret is missing");
  const [broker, names] = [await memory.broker(memory.brokerAccess), getQueueNames(pipeline)];
  await deleteSentinels(broker, names);
  await (pipeline.spec.deletionPolicy === 'Delete'
    ? deleteTopology(broker, names)
    : unbind(broker, names, status?.bindings ?? []));
  await deleteSourceExchange(broker, names);
}

async function releaseStore(pipeline: Pipeline, memory: PipelineCache): Promise<void> {
  if (!memory.storeAccess) throw new Error("the store's Secret is missing");
  const store = memory.store(memory.storeAccess, pipeline);
  const state = await readState(store);
  if (state?.owner !== getPipelineId(pipeline)) return;
  if (pipeline.spec.deletionPolicy === 'Delete') await dropSchema(store);
  else await Promise.all([releaseTables(store, memory.uid, formatTimestamp(new Date())), deleteRoute(store)]);
}
