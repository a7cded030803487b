import type { Condition } from '../../../api/status.js';
import type { Health } from '../part-health.js';
import type { ConditionDraft } from './condition.js';

/** Longer than a server takes to restart, a Secret to be synced or a node to be added. */
const DEGRADED_AFTER_MS = 300_000;

/**
 * The condition Degraded, which tells a lasting fault from progress. It is Unknown while a fault is new, True once
 * that has lasted, and absent without one. Its own time is the clock, so a restart of the operator loses nothing.
 */
export function buildDegradedCondition(
  healths: Health[],
  previous: Condition[] | undefined,
  now: Date,
): ConditionDraft[] {
  const fault =
    healths.find(({ state }) => state === 'stalled') ??
    healths.find(({ state }) => state === 'failing') ??
    // Unlike a build or a backfill, connecting has no work that could take long.
    healths.find(({ reason }) => reason === 'Connecting');
  if (!fault) return [];
  const before = previous?.find(({ type }) => type === 'Degraded');
  const lasted = before && now.getTime() - Date.parse(before.lastTransitionTime) >= DEGRADED_AFTER_MS;
  const degraded = fault.state === 'stalled' || before?.status === 'True' || lasted;
  return [
    { type: 'Degraded', status: degraded ? 'True' : 'Unknown', reason: fault.reason, message: fault.message },
  ];
}
