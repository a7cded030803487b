import type { Pipeline } from '../../api/pipeline.js';
import type { PipelineResource } from '../../kube/kinds.js';
import type { ObservedState } from '../observed-state.js';
import { buildChangesMissedCondition } from './conditions/changes-missed.js';
import { type ConditionDraft, findCondition } from './conditions/condition.js';
import { buildDegradedCondition } from './conditions/degraded.js';
import { assessParts, buildPartConditions } from './conditions/part-conditions.js';
import { assessPipeline, buildReadyConditions } from './conditions/ready.js';
import { computeFields, type StatusFields } from './fields.js';
import { type Health, NOT_CHECKED, toHealth } from './part-health.js';

export interface ComputedStatus {
  state: Health['state'];
  conditions: ConditionDraft[];
  fields: StatusFields;
}

/** The status that follows from what a reconcile observed. Each condition comes from a file in `conditions/`. */
export function computeStatus(
  resource: PipelineResource,
  pipeline: Pipeline,
  observed: ObservedState,
): ComputedStatus {
  const parts = assessParts(pipeline, observed);
  const changesMissed = buildChangesMissedCondition(resource, pipeline, observed);
  const overall = assessPipeline(pipeline, parts, changesMissed);
  return {
    state: overall.state,
    conditions: [
      ...buildReadyConditions(overall),
      ...buildDegradedCondition(Object.values(parts), resource.status?.conditions, new Date()),
      ...buildPartConditions(parts),
      ...(changesMissed ? [changesMissed] : []),
    ],
    fields: computeFields(resource, pipeline, observed),
  };
}

/** `source` is what the publication guard reports, which holds whatever the spec says. */
export function computeInvalidSpecStatus(
  resource: PipelineResource,
  faults: string,
  source: Health | undefined,
): ComputedStatus {
  const invalid = toHealth('stalled', 'InvalidSpec', faults);
  const changesMissed = findCondition(resource, 'ChangesMissed');
  return {
    state: invalid.state,
    conditions: [
      ...buildReadyConditions(invalid),
      ...buildDegradedCondition([invalid], undefined, new Date()),
      ...buildPartConditions({
        broker: NOT_CHECKED,
        store: NOT_CHECKED,
        embedding: NOT_CHECKED,
        generation: NOT_CHECKED,
        runtime: NOT_CHECKED,
        ...(source && { source }),
      }),
      ...(changesMissed ? [changesMissed] : []),
    ],
    fields: {},
  };
}

/** For a deleted pipeline whose clean-up has to wait. */
export function computeDeletionStatus(health: Health): ComputedStatus {
  return { state: health.state, conditions: buildReadyConditions(health), fields: {} };
}
