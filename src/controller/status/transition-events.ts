import type { Condition, PipelineStatus } from '../../api/status.js';
import type { EventType } from '../event-recorder.js';

interface TransitionEvent {
  type: EventType;
  reason: string;
  message: string;
}

/** Reasons for not being ready that call for no Warning. */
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

/** An Event where readiness or its cause has changed, and one for each new gap, new warning and promotion. */
export function listTransitionEvents(
  before: PipelineStatus | undefined,
  after: PipelineStatus,
): TransitionEvent[] {
  const events = listConditionEvents(before?.conditions ?? [], after.conditions ?? []);
  for (const { reason, message } of after.warnings ?? [])
    if (!before?.warnings?.some((known) => known.message === message))
      events.push({ type: 'Warning', reason, message });
  const [served, serving] = [before, after].map((status) => status?.generations?.[0]?.number);
  if (served && serving && served !== serving)
    events.push({
      type: 'Normal',
      reason: 'Promoted',
      message: `generation ${serving} now serves, after ${served}`,
    });
  return events;
}

function listConditionEvents(previous: Condition[], current: Condition[]): TransitionEvent[] {
  return current
    .filter(({ type }) => type === 'Ready' || type === 'ChangesMissed')
    .flatMap(({ type, status, reason, message }): TransitionEvent[] => {
      // Each gap has its own time in the message, and Ready only repeats it.
      const isSame = (before: Condition): boolean =>
        before.type === type && before.reason === reason && (type === 'Ready' || before.message === message);
      if (previous.some(isSame) || reason === 'ChangesMissed') return [];
      const normal = type === 'Ready' && (status === 'True' || NORMAL_REASONS.includes(reason));
      return [{ type: normal ? 'Normal' : 'Warning', reason, message }];
    });
}
