import type { Pipeline } from '../../../api/pipeline.js';
import { type Health, pickWorst, toHealth } from '../part-health.js';
import type { ConditionDraft } from './condition.js';
import type { PartHealth } from './part-conditions.js';

/** The health of the whole pipeline. */
export function assessPipeline(
  { spec }: Pipeline,
  parts: PartHealth,
  changesMissed: ConditionDraft | undefined,
): Health {
  const worst = pickWorst(Object.values(parts));
  if (worst.state !== 'ready') return worst;
  if (changesMissed && changesMissed.reason !== 'Adopted')
    return toHealth('ready', 'ChangesMissed', changesMissed.message);
  if (spec.suspend) return toHealth('ready', 'Suspended', 'spec.suspend is set, so the queue fills');
  return spec.runtime.replicas === 0
    ? parts.runtime
    : toHealth('ready', 'Running', 'changes are being indexed, and search answers');
}

/** Ready, and by kstatus's rules Stalled or Reconciling, which are present only while they are true. */
export function buildReadyConditions({ state, reason, message }: Health): ConditionDraft[] {
  if (state === 'ready') return [{ type: 'Ready', status: 'True', reason, message }];
  return [
    { type: 'Ready', status: 'False', reason, message },
    { type: state === 'stalled' ? 'Stalled' : 'Reconciling', status: 'True', reason, message },
  ];
}
