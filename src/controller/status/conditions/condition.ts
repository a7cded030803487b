import type { Condition } from '../../../api/status.js';
import { formatTimestamp } from '../../../common/time.js';
import type { Part, Health } from '../health.js';

const PART_TYPES: Record<Part, string> = {
  broker: 'BrokerReady',
  store: 'StoreReady',
  embedding: 'EmbeddingReady',
  generation: 'GenerationReady',
  runtime: 'RuntimeReady',
  source: 'SourceReady',
};
export const WORST_FIRST: Health['state'][] = ['stalled', 'failing', 'progressing', 'unknown', 'ready'];

export type ConditionDraft = Pick<Condition, 'type' | 'status' | 'reason' | 'message'>;

/** The verdict that speaks for the whole: the worst, and among equals the earliest, as later parts depend on it. */
export function pickWorst(verdicts: Health[]): Health {
  return verdicts.reduce((worst, next) =>
    WORST_FIRST.indexOf(next.state) < WORST_FIRST.indexOf(worst.state) ? next : worst,
  );
}

/** Ready, and by kstatus's rules Stalled or Reconciling, which are present only while they are true. */
export function buildReadyConditions({ state, reason, message }: Health): ConditionDraft[] {
  if (state === 'ready') return [{ type: 'Ready', status: 'True', reason, message }];
  return [
    { type: 'Ready', status: 'False', reason, message },
    { type: state === 'stalled' ? 'Stalled' : 'Reconciling', status: 'True', reason, message },
  ];
}

export function buildPartConditions(verdicts: Partial<Record<Part, Health>>): ConditionDraft[] {
  return (Object.entries(verdicts) as [Part, Health][]).map(([part, { state, reason, message }]) => {
    return {
      type: PART_TYPES[part],
      status: state === 'ready' ? 'True' : state === 'unknown' ? 'Unknown' : 'False',
      reason,
      message,
    };
  });
}

/** Stamps statements as conditions. One whose status has not changed keeps its time. */
export function stampConditions(
  statements: ConditionDraft[],
  previous: Condition[],
  observedGeneration: number,
  now: Date,
): Condition[] {
  return statements.map(({ type, status, reason, message }) => {
    const before = previous.find((condition) => condition.type === type && condition.status === status);
    const lastTransitionTime = before?.lastTransitionTime ?? formatTimestamp(now);
    return { type, status, reason, message, observedGeneration, lastTransitionTime };
  });
}
