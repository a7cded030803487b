import type { Pipeline } from '../../../api/pipeline.js';
import type { Dependency, ReplicaReport } from '../../../store/coordination/replica-reports.js';
import { type Health, toHealth } from '../health.js';
import { isBudgetSpent } from './generation-ready.js';
import type { StoreContents } from '../../steps/reconcile-store.js';

/** What the current pods say of the serving generation's provider, which the operator never calls itself. */
export function assessEmbedding(
  { spec }: Pipeline,
  seen: StoreContents | undefined,
  reports: ReplicaReport[] | undefined,
): Health {
  if (seen ? seen.generations[0]?.model === undefined : spec.embedding.provider === 'none')
    return toHealth('ready', 'NotUsed', 'the provider is none, so search is by keyword');
  if (spec.suspend || spec.runtime.replicas === 0) return toHealth('ready', 'NotUsed', 'no pod is consuming');
  if (!reports) return toHealth('unknown', 'NotChecked', 'no pod with the current spec can report');
  const fault = findReportedFault(reports, 'embedding');
  if (fault !== undefined) {
    return toHealth(
      'failing',
      'ProviderUnavailable',
      `${fault}; documents wait as pending until the provider or spec.embedding is mended`,
    );
  }
  if (seen && isBudgetSpent(seen, 'serving')) {
    return toHealth(
      'progressing',
      'BudgetSpent',
      "today's tokens are spent; documents wait as pending until midnight UTC, or until spec.embedding.limits.tokensPerDay is raised",
    );
  }
  return reports.some(({ states }) => states.embedding?.up)
    ? toHealth('ready', 'Probed', 'the model answers')
    : toHealth('progressing', 'Probing', 'waiting for a pod to probe the model');
}

/** Pods may be ready and still not consume, as when a network policy lets only the operator reach the broker. */
export function assessConsumers({ spec }: Pipeline, reports: ReplicaReport[]): Health | undefined {
  if (spec.suspend || spec.runtime.replicas === 0) return undefined;
  const fault = findReportedFault(reports, 'broker');
  if (fault !== undefined) return toHealth('failing', 'NotConsuming', `a pod cannot consume: ${fault}`);
  return reports.some(({ states }) => states.broker?.up)
    ? undefined
    : toHealth('progressing', 'Connecting', 'waiting for a pod to consume');
}

function findReportedFault(reports: ReplicaReport[], dependency: Dependency): string | undefined {
  return reports.flatMap(({ states }) => states[dependency]?.reason ?? []).sort()[0];
}
