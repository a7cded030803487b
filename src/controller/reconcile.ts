import { findClusterFaults } from '../api/cluster-rules.js';
import type { Pipeline } from '../api/pipeline.js';
import { parsePipeline } from '../api/validate.js';
import { UserError } from '../common/errors.js';
import type { PipelineResource } from '../kube/kinds.js';
import type { ControllerContext } from './context.js';
import { recordEvent } from './event-recorder.js';
import { computeFields } from './status/fields.js';
import { addFinalizer } from './finalizer.js';
import type { PipelineCache } from './pipeline-cache.js';
import { toManifest } from '../kube/pipeline-manifest.js';
import { resolveSecrets } from './secrets/resolve.js';
import { readGuardHealth } from './postgres-source/ensure-write-guard.js';
import { type StatusFields, publishStatus, patchStatus } from './status/write.js';
import {
  listBindings,
  type ObservedBroker,
  reconcileBroker,
  subtractBindings,
} from './steps/reconcile-broker.js';
import { collectEndpoints, pruneEndpoints } from './steps/track-endpoints.js';
import { detectGaps } from './steps/detect-gaps.js';
import { autoscale } from './steps/autoscale.js';
import { reconcileSource } from './postgres-source/reconcile-source.js';
import { reconcileStore, type ObservedStore } from './steps/reconcile-store.js';
import { listPods } from './children/rollout.js';
import { reconcileWorkload, type ObservedWorkload } from './steps/reconcile-workload.js';
import { conditionsNamed, invalidSpecStatements, NOT_CHECKED, computeStatus } from './status/compute.js';
import { type Health, toHealth } from './status/health.js';

export interface Reconciled {
  /** With the status that was written. */
  resource: PipelineResource;
  state: Health['state'];
}

const HELD = toHealth(
  'unknown',
  'NotRolledOut',
  'no change reaches the pods until the other conditions are mended',
);

/** Brings one pipeline in line with its spec, from the current state alone, and reports on it. Throws KubeError. */
export async function reconcile(
  context: ControllerContext,
  found: PipelineResource,
  memory: PipelineCache,
): Promise<Reconciled> {
  const pipeline = checkSpec(found);
  if (typeof pipeline === 'string') {
    const statements = invalidSpecStatements(found, pipeline, readGuardHealth(found, memory.source.guard));
    return { resource: await publishStatus(context, found, statements, {}), state: 'stalled' };
  }

  // Whatever a deletion must undo is on record before it is made.
  await addFinalizer(context, found);
  const wanted = listBindings(pipeline);
  const retired = subtractBindings(found.status?.bindings ?? [], wanted);
  const named = collectEndpoints(context, found, pipeline);
  const resource = await patchStatus(context, found, {
    bindings: [...wanted, ...retired],
    embeddingEndpoints: named,
  });
  // A pod with the old spec binds its keys again whenever it connects, so they stay on record until none is left.
  const oldPodsGone = retired.length > 0 && (await onlyCurrentPods(context, found, pipeline));

  const secrets = await resolveSecrets(context.kube, pipeline);
  const { missing } = secrets;
  memory.remember(secrets);
  const complete = Object.keys(missing).length === 0;
  const [declared, defined] = await Promise.all<
    [Promise<ObservedBroker> | ObservedBroker, Promise<ObservedStore> | ObservedStore]
  >([
    secrets.broker
      ? reconcileBroker(pipeline, secrets.broker, retired, memory, context.log)
      : { health: missing.broker ?? NOT_CHECKED },
    secrets.store
      ? reconcileStore(pipeline, secrets.store, memory, { declare: complete })
      : { health: missing.store ?? NOT_CHECKED },
  ]);
  if (defined.contents?.repaired.length)
    await recordEvent(
      context,
      resource,
      'Warning',
      'Repaired',
      `defined ${defined.contents.repaired.join(', ')} again`,
    );

  const gaps = await detectGaps(resource, pipeline, memory, { secrets, broker: declared, store: defined });
  const { broker, store } = gaps;

  const { pipeline: scaled, autoscaling } = await autoscale(context, resource, pipeline, memory, {
    broker,
    store,
  });
  // Pods that work are not replaced by pods that cannot.
  const held =
    !complete ||
    [broker, store].some(({ health: one }) => one.state === 'stalled' || one.reason === 'StoreTooOld');
  const { endpoints, warnings: unnamed } = pruneEndpoints(named, pipeline, store.contents?.models);
  const workload: ObservedWorkload = held
    ? { health: missing.runtime ?? HELD }
    : await reconcileWorkload(
        context,
        resource,
        scaled,
        { secretsFingerprint: secrets.fingerprint, endpoints },
        memory,
      );

  const source = await reconcileSource(context, resource, scaled, memory, {
    secrets,
    broker,
    store,
    workload,
  });
  const findings = { gaps, workload, source, missingKey: missing.embedding, unnamed };
  const { state, statements, figures } = computeStatus(resource, scaled, findings);
  const all: StatusFields = {
    ...computeFields(context, resource, pipeline, broker, store),
    ...figures,
    autoscaling,
    embeddingEndpoints: endpoints,
    bindings: oldPodsGone && broker.depths ? wanted : undefined,
  };
  return { resource: await publishStatus(context, resource, statements, all), state };
}

/** The pipeline, or what is wrong with it. */
function checkSpec(resource: PipelineResource): Pipeline | string {
  try {
    const pipeline = parsePipeline(toManifest(resource));
    return findClusterFaults(pipeline).join('; ') || pipeline;
  } catch (error) {
    if (error instanceof UserError) return error.message.replaceAll('\n', '; ');
    throw error;
  }
}

async function onlyCurrentPods(
  context: ControllerContext,
  resource: PipelineResource,
  { spec }: Pipeline,
): Promise<boolean> {
  const rolledOut = conditionsNamed('RuntimeReady', resource).some(({ status }) => status === 'True');
  if (!rolledOut || resource.status?.observedGeneration !== resource.metadata.generation) return false;
  return (
    (await listPods(context, resource, 'runtime')).length <=
    (resource.status?.autoscaling?.replicas ?? spec.runtime.replicas)
  );
}
