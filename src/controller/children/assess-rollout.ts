import type { PodKind } from '../../api/resource-names.js';
import type { Deployment, Pod } from '../../kube/kinds.js';
import { hasStatus } from '../../kube/transport.js';
import { type Health, toHealth } from '../status/part-health.js';
import { type ChildClient, NameTakenError } from './client.js';

const SPEC_PATHS: Record<PodKind, string> = {
  runtime: 'spec.runtime',
  debezium: 'spec.source.postgres.debezium',
};

/** Why the API server did not take a child. Throws the error itself if it is of another kind. */
export function explainApplyError(error: unknown, kind: PodKind): Health {
  if (error instanceof NameTakenError) return toHealth('failing', 'NameTaken', error.message);
  // Server-side apply answers 500 to a field that the kind does not have.
  if (hasStatus(error, 400, 422) || (hasStatus(error, 500) && error.message.includes('typed patch'))) {
    return toHealth('stalled', 'InvalidPodSettings', `${error.message}; mend ${SPEC_PATHS[kind]}`);
  }
  if (hasStatus(error, 403)) return toHealth('failing', 'Forbidden', error.message);
  throw error;
}

/** The health of a Deployment. If its pods are not ready, they are asked why. */
export async function assessRollout(
  children: Pick<ChildClient, 'listPods'>,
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
  const [fault] = (await children.listPods(kind)).flatMap((pod) =>
    pod.metadata.deletionTimestamp ? [] : (diagnosePod(pod, kind, logs) ?? []),
  );
  if (fault) return fault;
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
  const unschedulable = status.conditions?.find((condition) => condition.reason === 'Unschedulable');
  if (unschedulable)
    return toHealth(
      'failing',
      'Unschedulable',
      `no node takes a pod: ${unschedulable.message ?? ''} Check spec.runtime.`,
    );

  const containers = [...(status.initContainerStatuses ?? []), ...(status.containerStatuses ?? [])];
  const container = containers.find(({ name, ready }) => !ready && ['configure', kind].includes(name));
  if (!container) return undefined;
  if (/Image/.test(container.state?.waiting?.reason ?? '')) {
    const setting = container.name === 'debezium' ? `${SPEC_PATHS.debezium}.image` : "the chart's image";
    return toHealth(
      'failing',
      'ImageUnavailable',
      `the image ${container.image} cannot be pulled; check ${setting} and spec.runtime.imagePullSecrets`,
    );
  }
  const termination = container.state?.terminated ?? container.lastState?.terminated;
  if (termination?.reason === 'OOMKilled')
    return toHealth(
      'failing',
      'OutOfMemory',
      `a pod ran out of memory; raise ${SPEC_PATHS[kind]}.resources.limits.memory`,
    );
  return termination?.exitCode
    ? toHealth(
        'failing',
        'Crashing',
        `a pod exited with status ${termination.exitCode}; ${logs} -c ${container.name} --previous`,
      )
    : undefined;
}
