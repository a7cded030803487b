import { selectorOf, writeSecretOf } from '../../api/names.js';
import type { Pipeline } from '../../api/pipeline.js';
import { digest } from '../../common/digest.js';
import {
  CONFIG_MAPS,
  type Deployment,
  DEPLOYMENTS,
  DISRUPTION_BUDGETS,
  labelSelector,
  type PipelineResource,
  type Pod,
  PODS,
  SERVICES,
} from '../../kube/kinds.js';
import { hasStatus } from '../../kube/transport.js';
import { applyChild, ensureToken, NameTaken } from '../children/apply.js';
import { configMapOf, runtimeManifest } from '../children/config-map.js';
import { deploymentOf } from '../children/deployment.js';
import { disruptionBudgetOf } from '../children/disruption-budget.js';
import { childMetadata } from '../children/metadata.js';
import { serviceOf } from '../children/service.js';
import type { Context } from '../context.js';
import type { Memory } from '../memory.js';
import { type Verdict, verdict } from '../verdict.js';

export interface WorkloadFindings {
  verdict: Verdict;
  /** What the pods should be running with. Absent if that was not applied. */
  revision?: string;
}

/** Applies the runtime's objects, and says how its pods stand. */
export async function reconcileWorkload(
  context: Context,
  resource: PipelineResource,
  pipeline: Pipeline,
  secretsFingerprint: string,
  memory: Memory,
): Promise<WorkloadFindings> {
  const metadata = childMetadata(resource);
  try {
    const revision = digest(
      runtimeManifest(pipeline),
      secretsFingerprint,
      await ensureToken(context, metadata),
      await ensureToken(context, { ...metadata, name: writeSecretOf(pipeline.metadata.name) }),
    );
    await applyChild(context, memory, CONFIG_MAPS, configMapOf(metadata, pipeline));
    await applyChild(context, memory, SERVICES, serviceOf(metadata, pipeline));
    await applyChild(context, memory, DISRUPTION_BUDGETS, disruptionBudgetOf(metadata, pipeline));
    const deployment = await applyChild(
      context,
      memory,
      DEPLOYMENTS,
      deploymentOf(metadata, pipeline, revision, context.settings),
    );
    return { verdict: await rolloutOf(context, resource, deployment), revision };
  } catch (error) {
    if (error instanceof NameTaken) return { verdict: verdict('failing', 'NameTaken', error.message) };
    // Server-side apply answers 500 to a field that the kind does not have.
    if (hasStatus(error, 400, 422) || (hasStatus(error, 500) && error.message.includes('typed patch'))) {
      return { verdict: verdict('stalled', 'InvalidPodSettings', `${error.message}; mend spec.runtime`) };
    }
    if (hasStatus(error, 403)) return { verdict: verdict('failing', 'Forbidden', error.message) };
    throw error;
  }
}

export async function podsOf(
  { kube }: Context,
  { metadata: { namespace, name } }: PipelineResource,
): Promise<Pod[]> {
  const { items } = await kube.list(PODS, { namespace, labelSelector: labelSelector(selectorOf(name)) });
  return items.filter((pod) => !['Succeeded', 'Failed'].includes(pod.status?.phase ?? ''));
}

async function rolloutOf(
  context: Context,
  resource: PipelineResource,
  { metadata, spec, status = {} }: Deployment,
): Promise<Verdict> {
  const wanted = spec?.replicas ?? 0;
  const counts = [status.replicas, status.updatedReplicas, status.availableReplicas];
  if (status.observedGeneration === metadata.generation && counts.every((count = 0) => count === wanted)) {
    return wanted === 0
      ? verdict('ready', 'ScaledToZero', 'spec.runtime.replicas is 0, so nothing consumes or answers')
      : verdict('ready', 'Available', 'every pod is up to date and ready');
  }

  const refused = status.conditions?.find(
    (condition) => condition.type === 'ReplicaFailure' && condition.status === 'True',
  );
  if (refused)
    return verdict(
      'failing',
      'PodsRefused',
      `the pods cannot be made: ${refused.message?.replace(/pods "[^"]*" /, '') ?? ''}`,
    );

  const logs = `see kubectl -n ${metadata.namespace} logs deployment/${metadata.name}`;
  const [trouble] = (await podsOf(context, resource)).flatMap((pod) =>
    pod.metadata.deletionTimestamp ? [] : (troubleOf(pod, logs) ?? []),
  );
  if (trouble) return trouble;
  const overdue = status.conditions?.some((condition) => condition.reason === 'ProgressDeadlineExceeded');
  if (overdue && status.observedGeneration === metadata.generation) {
    return verdict(
      'failing',
      'PodsNotReady',
      `the pods do not become ready; check their events, and ${logs}`,
    );
  }
  return verdict(
    'progressing',
    'RollingOut',
    `waiting for the pods to be up to date and ready; if that lasts, ${logs}`,
  );
}

function troubleOf({ status = {}, spec }: Pod, logs: string): Verdict | undefined {
  const unplaced = status.conditions?.find((condition) => condition.reason === 'Unschedulable');
  if (unplaced)
    return verdict(
      'failing',
      'Unschedulable',
      `no node takes a pod: ${unplaced.message ?? ''} Check spec.runtime.`,
    );

  const container = status.containerStatuses?.find(({ name }) => name === 'runtime');
  if (!container || container.ready) return undefined;
  if (/Image/.test(container.state?.waiting?.reason ?? '')) {
    const image = spec?.containers[0]?.image ?? '';
    return verdict(
      'failing',
      'ImageUnavailable',
      `the image ${image} cannot be pulled; check the chart's image and spec.runtime.imagePullSecrets`,
    );
  }
  const death = container.state?.terminated ?? container.lastState?.terminated;
  if (death?.reason === 'OOMKilled')
    return verdict(
      'failing',
      'OutOfMemory',
      'a pod ran out of memory; raise spec.runtime.resources.limits.memory',
    );
  return (
    death && verdict('failing', 'Crashing', `a pod exited with status ${death.exitCode}; ${logs} --previous`)
  );
}
