import { type PodKind, selectorOf } from '../../api/names.js';
import {
  type Deployment,
  DEPLOYMENTS,
  labelSelector,
  type PipelineResource,
  type Pod,
  PODS,
} from '../../kube/kinds.js';
import { hasStatus } from '../../kube/transport.js';
import { NameTaken } from '../children/apply.js';
import { childMetadata } from '../children/metadata.js';
import type { Context } from '../context.js';
import { type Verdict, verdict } from '../verdict.js';

/** Longer than a pod takes to end, unless its node is lost. */
export const PODS_END_WITHIN_MS = 60_000;

const SETTINGS: Record<PodKind, string> = {
  runtime: 'spec.runtime',
  debezium: 'spec.source.postgres.debezium',
};

/** Why the API server did not take a child. Throws the error itself if it is of another kind. */
export function refusalOf(error: unknown, kind: PodKind): Verdict {
  if (error instanceof NameTaken) return verdict('failing', 'NameTaken', error.message);
  // Server-side apply answers 500 to a field that the kind does not have.
  if (hasStatus(error, 400, 422) || (hasStatus(error, 500) && error.message.includes('typed patch'))) {
    return verdict('stalled', 'InvalidPodSettings', `${error.message}; mend ${SETTINGS[kind]}`);
  }
  if (hasStatus(error, 403)) return verdict('failing', 'Forbidden', error.message);
  throw error;
}

/** Deletes the Deployment, and resolves to whether its pods have ended. */
export async function stopPods(
  context: Context,
  resource: PipelineResource,
  kind: PodKind,
): Promise<boolean> {
  const deployment = await context.kube.get(DEPLOYMENTS, childMetadata(resource, kind));
  if (deployment?.metadata.ownerReferences?.some(({ uid }) => uid === resource.metadata.uid))
    await context.kube.remove(DEPLOYMENTS, deployment);
  return (await podsOf(context, resource, kind)).length === 0;
}

export async function podsOf(
  { kube }: Context,
  { metadata: { namespace, name } }: PipelineResource,
  kind: PodKind,
): Promise<Pod[]> {
  const { items } = await kube.list(PODS, {
    namespace,
    labelSelector: labelSelector(selectorOf(name, kind)),
  });
  return items.filter((pod) => !['Succeeded', 'Failed'].includes(pod.status?.phase ?? ''));
}

export async function rolloutOf(
  context: Context,
  resource: PipelineResource,
  { metadata, spec, status = {} }: Deployment,
  kind: PodKind,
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
  const [trouble] = (await podsOf(context, resource, kind)).flatMap((pod) =>
    pod.metadata.deletionTimestamp ? [] : (troubleOf(pod, kind, logs) ?? []),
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

function troubleOf({ status = {} }: Pod, kind: PodKind, logs: string): Verdict | undefined {
  const unplaced = status.conditions?.find((condition) => condition.reason === 'Unschedulable');
  if (unplaced)
    return verdict(
      'failing',
      'Unschedulable',
      `no node takes a pod: ${unplaced.message ?? ''} Check spec.runtime.`,
    );

  const containers = [...(status.initContainerStatuses ?? []), ...(status.containerStatuses ?? [])];
  const container = containers.find(({ name, ready }) => !ready && ['configure', kind].includes(name));
  if (!container) return undefined;
  if (/Image/.test(container.state?.waiting?.reason ?? '')) {
    const setting = container.name === 'debezium' ? `${SETTINGS.debezium}.image` : "the chart's image";
    return verdict(
      'failing',
      'ImageUnavailable',
      `the image ${container.image} cannot be pulled; check ${setting} and spec.runtime.imagePullSecrets`,
    );
  }
  const death = container.state?.terminated ?? container.lastState?.terminated;
  if (death?.reason === 'OOMKilled')
    return verdict(
      'failing',
      'OutOfMemory',
      `a pod ran out of memory; raise ${SETTINGS[kind]}.resources.limits.memory`,
    );
  return death?.exitCode
    ? verdict(
        'failing',
        'Crashing',
        `a pod exited with status ${death.exitCode}; ${logs} -c ${container.name} --previous`,
      )
    : undefined;
}
