import type { Pipeline } from '../../api/pipeline.js';
import type { Dependency, Report } from '../../store/reports.js';
import { type Verdict, verdict } from '../verdict.js';
import { budgetSpent } from './generations.js';
import type { Seen } from './store.js';

/** What the current pods say of the serving generation's provider, which the operator never calls itself. */
export function embeddingVerdict(
  { spec }: Pipeline,
  seen: Seen | undefined,
  reports: Report[] | undefined,
): Verdict {
  if (seen ? seen.generations[0]?.model === undefined : spec.embedding.provider === 'none')
    return verdict('ready', 'NotUsed', 'the provider is none, so search is by keyword');
  if (spec.suspend || spec.runtime.replicas === 0) return verdict('ready', 'NotUsed', 'no pod is consuming');
  if (!reports) return verdict('unknown', 'NotChecked', 'no pod with the current spec can report');
  const fault = faultOf(reports, 'embedding');
  if (fault !== undefined) {
    return verdict(
      'failing',
      'ProviderUnavailable',
      `${fault}; documents wait as pending until the provider or spec.embedding is mended`,
    );
  }
  if (seen && budgetSpent(seen, 'serving')) {
    return verdict(
      'progressing',
      'BudgetSpent',
      "today's tokens are spent; documents wait as pending until midnight UTC, or until spec.embedding.limits.tokensPerDay is raised",
    );
  }
  return reports.some(({ states }) => states.embedding?.up)
    ? verdict('ready', 'Probed', 'the model answers')
    : verdict('progressing', 'Probing', 'waiting for a pod to probe the model');
}

/** Pods may be ready and still not consume, as when a network policy lets only the operator reach the broker. */
export function consumingVerdict({ spec }: Pipeline, reports: Report[]): Verdict | undefined {
  if (spec.suspend || spec.runtime.replicas === 0) return undefined;
  const fault = faultOf(reports, 'broker');
  if (fault !== undefined) return verdict('failing', 'NotConsuming', `a pod cannot consume: ${fault}`);
  return reports.some(({ states }) => states.broker?.up)
    ? undefined
    : verdict('progressing', 'Connecting', 'waiting for a pod to consume');
}

function faultOf(reports: Report[], dependency: Dependency): string | undefined {
  return reports.flatMap(({ states }) => states[dependency]?.reason ?? []).sort()[0];
}
