import type { Pipeline } from '../../../api/pipeline.js';
import type { ReplicaReport } from '../../../store/coordination/replica-reports.js';
import { findReportedFault, isBudgetSpent, type StoreContents } from '../../observed-state.js';
import { type Health, toHealth } from '../part-health.js';

/** What the current pods say of the serving generation's provider, which the operator never calls itself. */
export function assessEmbedding(
  { spec }: Pipeline,
  contents: StoreContents | undefined,
  reports: ReplicaReport[] | undefined,
): Health {
  if (contents ? contents.generations[0]?.model === undefined : spec.embedding.provider === 'none')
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
  if (contents && isBudgetSpent(contents, 'serving')) {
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
