import type { Pipeline } from '../../api/pipeline.js';
import type { SourceStatus, Warning } from '../../api/status.js';
import type { PipelineResource } from '../../kube/kinds.js';
import type { ControllerContext } from '../context.js';
import type { PipelineCache } from '../pipeline-cache.js';
import type { ResolvedSecrets } from '../secrets/resolve.js';
import { readGuardHealth } from './ensure-write-guard.js';
import { removeSource } from './remove-source.js';
import { SourceStep } from './capture-table.js';
import { PUBLICATION_DROPPED, buildPublicationDroppedHealth } from './write-guard.js';
import { type Health, toHealth } from '../status/health.js';
import type { ObservedBroker } from '../steps/reconcile-broker.js';
import type { ObservedStore } from '../steps/reconcile-store.js';
import type { ObservedWorkload } from '../steps/reconcile-workload.js';

export interface ObservedSource {
  /** Absent if there is no PostgreSQL source, and nothing is left of one. */
  health?: Health;
  status?: SourceStatus | null;
  /** Absent if the database was not looked at. The last ones then stand. */
  warnings?: Warning[];
}

interface Earlier {
  secrets: ResolvedSecrets;
  broker: ObservedBroker;
  store: ObservedStore;
  workload: ObservedWorkload;
}

/** Follows the table of `spec.source.postgres`, or removes what is left of one. */
export async function reconcileSource(
  context: ControllerContext,
  resource: PipelineResource,
  pipeline: Pipeline,
  memory: PipelineCache,
  { secrets, broker, store, workload }: Earlier,
): Promise<ObservedSource> {
  const { guard } = memory.source;
  const [spec, known] = [pipeline.spec.source.postgres, resource.status?.source];
  if (!spec) {
    const removing = known && (await removeSource(context, resource, pipeline, known, memory));
    if (removing) return { health: removing };
    guard.health = undefined;
    return { status: null, warnings: [] };
  }
  const standing = readGuardHealth(resource, guard);
  if (secrets.missing.source) return { health: standing ?? secrets.missing.source };
  // Debezium's pod reads the ConfigMap, so that must be current.
  if (
    !secrets.postgres ||
    !secrets.broker ||
    !secrets.store ||
    !store.contents ||
    workload.revision === undefined
  )
    return {
      health: standing ?? toHealth('unknown', 'NotChecked', 'the other conditions must be mended first'),
    };

  const step = new SourceStep(context, resource, pipeline, memory, {
    spec,
    access: { postgres: secrets.postgres, broker: secrets.broker },
    secretsFingerprint: secrets.sourceFingerprint,
    store: memory.store(secrets.store, pipeline),
    received: broker.health.state === 'ready' && workload.health.state === 'ready',
    deadLetters: broker.depths?.deadLetters ?? resource.status?.deadLetters ?? 0,
  });
  const found = await step.run();
  const findings = { status: step.status, warnings: step.warnings };
  if (standing && found.state === 'unknown') return { ...findings, health: standing };
  if (standing && ['ReplicaIdentity', 'PrimaryKey'].includes(found.reason))
    return {
      ...findings,
      health:
        standing.reason === PUBLICATION_DROPPED ? buildPublicationDroppedHealth(found.message) : standing,
    };
  // The guard may have given way while the step ran.
  if (guard.health === standing) guard.health = undefined;
  return { ...findings, health: found };
}
