import type { Pipeline } from '../../api/pipeline.js';
import type { BuildStatus } from '../../api/status.js';
import type { Report } from '../../store/reports.js';
import { BACKGROUND_SHARE } from '../../store/usage.js';
import { type Verdict, verdict } from '../verdict.js';
import type { Seen } from './store.js';

export function budgetSpent({ budget }: Seen, on: 'serving' | 'background'): boolean {
  return !!budget && budget.spentTokens >= budget.tokensPerDay * (on === 'serving' ? 1 : BACKGROUND_SHARE);
}

/** Whether what serves is what the spec asks for. `reports` are those of the current pods. */
export function generationVerdict(pipeline: Pipeline, seen: Seen | undefined, reports: Report[]): Verdict {
  if (!seen) return verdict('unknown', 'NotChecked', 'the store cannot be read');
  const { build, reshape, generations } = seen;
  const { suspend, runtime } = pipeline.spec;
  const serves = `generation ${generations[0]?.number ?? 0} serves`;
  if ((build ?? reshape) && (suspend || runtime.replicas === 0))
    return verdict('progressing', 'Paused', `${serves}; the edit takes effect once a pod is consuming`);

  const building = build && buildVerdict(pipeline, seen, build, reports, serves);
  if (reshape && building?.state !== 'failing') {
    return reshape.purging
      ? verdict(
          'progressing',
          'Purging',
          'excluded columns are being taken out; status.reshape shows how far',
        )
      : verdict(
          'progressing',
          'Reshaping',
          'documents are getting the new metadata; status.reshape shows how far',
        );
  }
  return building ?? verdict('ready', 'Current', serves);
}

function buildVerdict(
  { metadata: { name, namespace } }: Pipeline,
  seen: Seen,
  { generation, state, refusedDocuments }: BuildStatus,
  reports: Report[],
  serves: string,
): Verdict {
  const next = `generation ${generation}`;
  const promote = `ragctl promote ${name} -n ${namespace}`;
  const [fault] = reports
    .flatMap(
      ({ next: one }) =>
        (one?.generation === generation && (!one.up || state === 'Building') && one.reason) || [],
    )
    .sort();
  if (fault !== undefined)
    return verdict(
      'failing',
      'NewModelFailing',
      `${fault}; ${serves} until the provider or spec.embedding is mended`,
    );
  if (state === 'Building' && budgetSpent(seen, 'background'))
    return verdict('progressing', 'BudgetSpent', `${serves}; ${next} has had its share of today's tokens`);
  if (state === 'Merging')
    return verdict('progressing', 'Merging', `${serves}; SurrealDB is finishing the indexes of ${next}`);
  if (seen.promotable && refusedDocuments)
    return verdict(
      'failing',
      'TextRefused',
      `the new model refuses text that the old one takes, so ${serves}; lower spec.chunking.maxTokens, or accept it with ${promote}`,
    );
  if (seen.promotable && seen.manual)
    return verdict('ready', 'AwaitingPromotion', `${serves}; ${next} is complete, and waits for ${promote}`);
  return verdict('progressing', 'Building', `${serves}; status.build shows how far ${next} is`);
}
