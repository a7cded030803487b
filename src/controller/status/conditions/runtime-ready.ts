import type { Pipeline } from '../../../api/pipeline.js';
import type { ReplicaReport } from '../../../store/coordination/replica-reports.js';
import { findReportedFault } from '../../observed-state.js';
import { type Health, toHealth } from '../part-health.js';

/**
 * The health of the `rollout`, unless its pods are ready and still do not consume, as when a network policy lets only
 * the operator reach the broker. `reports` are those of the current pods.
 */
export function assessRuntime(
  { spec }: Pipeline,
  rollout: Health,
  reports: ReplicaReport[] | undefined,
): Health {
  if (rollout.state !== 'ready' || !reports || spec.suspend || spec.runtime.replicas === 0) return rollout;
  const fault = findReportedFault(reports, 'broker');
  if (fault !== undefined) return toHealth('failing', 'NotConsuming', `a pod cannot consume: ${fault}`);
  return reports.some(({ states }) => states.broker?.up)
    ? rollout
    : toHealth('progressing', 'Connecting', 'waiting for a pod to consume');
}
