import { isDeepStrictEqual } from 'node:util';
import type { PipelineStatus } from '../../api/status.js';
import { type PipelineResource, PIPELINES } from '../../kube/kinds.js';
import { stampConditions, type ConditionDraft } from './conditions/condition.js';
import type { ControllerContext } from '../context.js';
import { recordEvent } from '../event-recorder.js';

type StatusPatch = { [Name in keyof PipelineStatus]?: PipelineStatus[Name] | null };
export type StatusFields = Omit<StatusPatch, 'observedGeneration' | 'conditions'>;

/** Writes a status if it differs from the resource's. Figures that are not given keep their values, and null removes one. */
export async function patchStatus(
  context: ControllerContext,
  resource: PipelineResource,
  status: StatusPatch,
): Promise<PipelineResource> {
  const given = JSON.parse(JSON.stringify(status)) as StatusPatch;
  const merged = Object.entries({ observedGeneration: -1, ...resource.status, ...given });
  const next = Object.fromEntries(merged.filter(([, value]) => value !== null)) as PipelineStatus;
  if (isDeepStrictEqual(next, resource.status)) return resource;
  // The uid keeps it off a later resource of the same name.
  const { namespace, name, uid } = resource.metadata;
  await context.kube.apply(PIPELINES, { metadata: { namespace, name, uid }, status: next }, 'status');
  return { ...resource, status: next };
}

/** Writes what a reconcile found, with an Event where the pipeline's readiness, or its cause, has changed, and for each new warning. */
export async function publishStatus(
  context: ControllerContext,
  resource: PipelineResource,
  statements: ConditionDraft[],
  figures: StatusFields,
): Promise<PipelineResource> {
  const { generation = 0 } = resource.metadata;
  const previous = resource.status?.conditions ?? [];
  const conditions = stampConditions(statements, previous, generation, new Date());
  const written = await patchStatus(context, resource, {
    ...figures,
    observedGeneration: generation,
    conditions,
  });

  for (const { type, status, reason, message } of conditions.filter((one) =>
    ['Ready', 'ChangesMissed'].includes(one.type),
  )) {
    // Each gap has its own time in the message, and Ready only repeats it.
    const same = (before: ConditionDraft): boolean =>
      before.type === type && before.reason === reason && (type === 'Ready' || before.message === message);
    if (previous.some(same) || reason === 'ChangesMissed') continue;
    const calm = type === 'Ready' && (status === 'True' || NORMAL_REASONS.includes(reason));
    await recordEvent(context, resource, calm ? 'Normal' : 'Warning', reason, message);
  }
  for (const { reason, message } of written.status?.warnings ?? [])
    if (!resource.status?.warnings?.some((known) => known.message === message))
      await recordEvent(context, resource, 'Warning', reason, message);
  const [before, serving] = [resource, written].map(({ status }) => status?.generations?.[0]?.number);
  if (before && serving && before !== serving)
    await recordEvent(
      context,
      resource,
      'Normal',
      'Promoted',
      `generation ${serving} now serves, after ${before}`,
    );
  return written;
}

const NORMAL_REASONS = [
  'RollingOut',
  'Connecting',
  'Probing',
  'IndexBuilding',
  'Deleting',
  'MakingSlot',
  'Backfilling',
  'Building',
  'Merging',
  'Reshaping',
  'Purging',
  'Paused',
];
