import type { Pipeline } from '../../../api/pipeline.js';
import type { BuildStatus } from '../../../api/status.js';
import type { ReplicaReport } from '../../../store/coordination/replica-reports.js';
import { isBudgetSpent, type StoreContents } from '../../observed-state.js';
import { type Health, toHealth } from '../part-health.js';

/** Whether what serves is what the spec asks for. `reports` are those of the current pods. */
export function assessGeneration(
  pipeline: Pipeline,
  contents: StoreContents | undefined,
  reports: ReplicaReport[],
): Health {
  if (!contents) return toHealth('unknown', 'NotChecked', 'the store cannot be read');
  const { build, reshape, relations, generations } = contents;
  const { suspend, runtime } = pipeline.spec;
  const serves = `generation ${generations[0]?.number ?? 0} serves`;
  if ((build ?? reshape ?? relations?.edit) && (suspend || runtime.replicas === 0))
    return toHealth('progressing', 'Paused', `${serves}; the edit takes effect once a pod is consuming`);

  const building = build && assessBuild(pipeline, contents, build, reports, serves);
  if (relations?.edit && !reshape?.purging && building?.state !== 'failing')
    return toHealth(
      'progressing',
      'Joining',
      'documents are getting the edited relations; status.relations shows how far',
    );
  if (reshape && building?.state !== 'failing') {
    return reshape.purging
      ? toHealth(
          'progressing',
          'Purging',
          'excluded columns are being taken out; status.reshape shows how far',
        )
      : toHealth(
          'progressing',
          'Reshaping',
          `${reshape.retesting ? 'rows are being tested against the edited condition' : 'documents are getting the new metadata, title or URL'}; status.reshape shows how far`,
        );
  }
  return building ?? toHealth('ready', 'Current', serves);
}

function assessBuild(
  { metadata: { name, namespace } }: Pipeline,
  contents: StoreContents,
  { generation, state, refusedDocuments }: BuildStatus,
  reports: ReplicaReport[],
  serves: string,
): Health {
  const next = `generation ${generation}`;
  const promote = `ragctl promote ${name} -n ${namespace}`;
  const [fault] = reports
    .flatMap(
      ({ next: one }) =>
        (one?.generation === generation && (!one.up || state === 'Building') && one.reason) || [],
    )
    .sort();
  if (fault !== undefined)
    return toHealth(
      'failing',
      'NewModelFailing',
      `${fault}; ${serves} until the provider or spec.embedding is mended`,
    );
  if (state === 'Building' && isBudgetSpent(contents, 'background'))
    return toHealth('progressing', 'BudgetSpent', `${serves}; ${next} has had its share of today's tokens`);
  if (state === 'Merging')
    return toHealth('progressing', 'Merging', `${serves}; SurrealDB is finishing the indexes of ${next}`);
  if (contents.promotable && refusedDocuments)
    return toHealth(
      'failing',
      'TextRefused',
      `the new model refuses text that the old one takes, so ${serves}; lower spec.chunking.maxTokens, or accept it with ${promote}`,
    );
  if (contents.promotable && contents.manualPromotion)
    return toHealth('ready', 'AwaitingPromotion', `${serves}; ${next} is complete, and waits for ${promote}`);
  return toHealth('progressing', 'Building', `${serves}; status.build shows how far ${next} is`);
}
