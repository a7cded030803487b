import { type PodKind, getPodSelector } from '../../api/resource-names.js';
import {
  type Deployment,
  DEPLOYMENTS,
  formatLabelSelector,
  type PipelineResource,
  type Pod,
  PODS,
} from '../../kube/kinds.js';
import { hasStatus } from '../../kube/transport.js';
import { NameTakenError } from './apply.js';
import { buildChildMetadata } from './metadata.js';
import type { ControllerContext } from '../context.js';
import { type Health, toHealth } from '../status/health.js';

/** Longer than a pod takes to end, unless its node is lost. */
export const PODS_END_WITHIN_MS = 60_000;

const SETTINGS: Record<PodKind, string> = {
  runtime: 'spec.runtime',
  debezium: 'spec.source.postgres.debezium',
};

/** Why the API server did not take a child. Throws the error itself if it is of another kind. */
export function explainApplyError(error: unknown, kind: PodKind): Health {
  if (error instanceof NameTakenError) return toHealth('failing', 'NameTaken', error.message);
  // Server-side apply answers 500 to a field that the kind does not have.
  if (hasStatus(error, 400, 422) || (hasStatus(error, 500) && error.message.includes('typed patch'))) {
    return toHealth('stalled', 'InvalidPodSettings', `${error.message}; mend ${SETTINGS[kind]}`);
  }
  if (hasStatus(error, 403)) return toHealth('failing', 'Forbidden', error.message);
  throw error;
}

/** Deletes the Deployment, and resolves to whether its pods have ended. */
export async function stopPods(
  context: ControllerContext,
  resource: PipelineResource,
  kind: PodKind,
): Promise<boolean> {
  const deployment = await context.kube.get(DEPLOYMENTS, buildChildMetadata(resource, kind));
  if (deployment?.metadata.ownerReferences?.some(({ uid }) => uid === resource.metadata.uid))
    await context.kube.remove(DEPLOYMENTS, deployment);
  return (await listPods(context, resource, kind)).length === 0;
}

export async function listPods(
  { kube }: ControllerContext,
  { metadata: { namespace, name } }: PipelineResource,
  kind: PodKind,
): Promise<Pod[]> {
  const { items } = await kube.list(PODS, {
    namespace,
    labelSelector: formatLabelSelector(getPodSelector(name, kind)),
  });
  return items.filter((pod) => !['Succeeded', 'Failed'].includes(pod.status?.phase ?? ''));
}

export async function assessRollout(
  context: ControllerContext,
  resource: PipelineResource,
  { metadata, spec, status = {} }: Deployment,
  kind: PodKind,
): Promise<Health> {
  const wanted = spec?.replicas ?? 0;
  const counts = [status.replicas, status.updatedReplicas, status.availableReplicas];
  if (status.observedGeneration === metadata.generation && counts.every((count = 0) => count === wanted)) {
    return wanted === 0
      ? toHealth('ready', 'ScaledToZero', 'spec.runtime.replicas is 0, so nothing consumes or answers')
      : toHealth('ready', 'Available', 'every pod is up to date and ready');
  }

  const refused = status.conditions?.find(
    (condition) => condition.type === 'ReplicaFailure' && condition.status === 'True',
  );
  if (refused)
    return toHealth(
      'failing',
      'PodsRefused',
      `the pods cannot be made: ${refused.message?.replace(/pods "[^"]*" /, '') ?? ''}`,
    );

  const logs = `see kubectl -n ${metadata.namespace} logs deployment/${metadata.name}`;
  const [trouble] = (await listPods(context, resource, kind)).flatMap((pod) =>
    pod.metadata.deletionTimestamp ? [] : (diagnosePod(pod, kind, logs) ?? []),
  );
  if (trouble) return trouble;
  const overdue = status.conditions?.some((condition) => condition.reason === 'ProgressDeadlineExceeded');
  if (overdue && status.observedGeneration === metadata.generation) {
    return toHealth(
      'failing',
      'PodsNotReady',
      `the pods do not become ready; check their events, and ${logs}`,
    );
  }
  return toHealth(
    'progressing',
    'RollingOut',
    `waiting for the pods to be up to date and ready; if that lasts, ${logs}`,
  );
}

function diagnosePod({ status = {} }: Pod, kind: PodKind, logs: string): Health | undefined {
  const unplaced = status.conditions?.find((condition) => condition.reason === 'Unschedulable');
  if (unplaced)
    return toHealth(
      'failing',
      'Unschedulable',
      `no node takes a pod: ${unplaced.message ?? ''} Check spec.runtime.`,
    );

  const containers = [...(status.initContainerStatuses ?? []), ...(status.containerStatuses ?? [])];
  const container = containers.find(({ name, ready }) => !ready && ['configure', kind].includes(name));
  if (!container) return undefined;
  if (/Image/.test(container.state?.waiting?.reason ?? '')) {
    const setting = container.name === 'debezium' ? `${SETTINGS.debezium}.image` : "the chart's image";
    return toHealth(
      'failing',
      'ImageUnavailable',
      `the image ${container.image} cannot be pulled; check ${setting} and spec.runtime.imagePullSecrets`,
    );
  }
  const death = container.state?.terminated ?? container.lastState?.terminated;
  if (death?.reason === 'OOMKilled')
    return toHealth(
      'failing',
      'OutOfMemory',
      `a pod ran out of memory; raise ${SETTINGS[kind]}.resources.limits.memory`,
    );
  return death?.exitCode
    ? toHealth(
        'failing',
        'Crashing',
        `a pod exited with status ${death.exitCode}; ${logs} -c ${container.name} --previous`,
      )
    : undefined;
}
