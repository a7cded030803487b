import type { PipelineStatus } from '../../api/status.js';
import type { PipelineResource } from '../../kube/kinds.js';
import type { ReconcileContext } from '../context.js';
import type { ComputedStatus } from './compute.js';
import { stampConditions } from './conditions/condition.js';
import type { Health } from './part-health.js';
import { patchStatus } from './patch.js';
import { listTransitionEvents } from './transition-events.js';

export interface PublishedStatus {
  state: Health['state'];
  status: PipelineStatus;
}

/** Ends a reconcile: writes its status, and then an Event for each notable change. Throws KubeError. */
export async function publishStatus(
  { kube, events }: Pick<ReconcileContext, 'kube' | 'events'>,
  resource: PipelineResource,
  { state, conditions, fields }: ComputedStatus,
): Promise<PublishedStatus> {
  const { generation = 0 } = resource.metadata;
  const { status = { observedGeneration: -1 } } = await patchStatus(kube, resource, {
    ...fields,
    observedGeneration: generation,
    conditions: stampConditions(conditions, resource.status?.conditions ?? [], generation, new Date()),
  });
  for (const { type, reason, message } of listTransitionEvents(resource.status, status))
    await events.record(type, reason, message);
  return { state, status };
}
