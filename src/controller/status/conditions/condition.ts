import type { Condition } from '../../../api/status.js';
import { formatTimestamp } from '../../../common/time.js';
import type { PipelineResource } from '../../../kube/kinds.js';

/** A condition without its time and generation. */
export type ConditionDraft = Pick<Condition, 'type' | 'status' | 'reason' | 'message'>;

/** Adds the time and the generation. A condition whose status has not changed keeps its time. */
export function stampConditions(
  drafts: ConditionDraft[],
  previous: Condition[],
  observedGeneration: number,
  now: Date,
): Condition[] {
  return drafts.map(({ type, status, reason, message }) => {
    const before = previous.find((condition) => condition.type === type && condition.status === status);
    const lastTransitionTime = before?.lastTransitionTime ?? formatTimestamp(now);
    return { type, status, reason, message, observedGeneration, lastTransitionTime };
  });
}

export function findCondition({ status }: PipelineResource, type: string): Condition | undefined {
  return status?.conditions?.find((condition) => condition.type === type);
}
