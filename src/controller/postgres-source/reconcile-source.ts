import type { Pipeline } from '../../api/pipeline.js';
import type { PipelineResource } from '../../kube/kinds.js';
import type { ReconcileContext } from '../context.js';
import type { ObservedSource, ObservedState } from '../observed-state.js';
import type { ReconcileCache } from '../reconcile-cache.js';
import type { ResolvedSecrets } from '../secrets/resolve.js';
import { type Health, toHealth } from '../status/part-health.js';
import { captureTable } from './run-steps.js';
import { readGuardHealth } from './ensure-publication-guard.js';
import { removeSource } from './remove-source.js';
import { buildPublicationDroppedHealth, PUBLICATION_DROPPED } from './publication-guard.js';

const BLOCKED = toHealth('unknown', 'NotChecked', 'the other conditions must be mended first');

/** Captures the table of `spec.source.postgres`, or removes what is left of a source that the spec no longer has. */
export async function reconcileSource(
  context: Omit<ReconcileContext, 'log'>,
  { connections, source: cache }: Pick<ReconcileCache, 'connections' | 'source'>,
  resource: PipelineResource,
  pipeline: Pipeline,
  secrets: ResolvedSecrets,
  { broker, store, workload }: Pick<ObservedState, 'broker' | 'store' | 'workload'>,
): Promise<ObservedSource> {
  const { guard } = cache;
  const spec = pipeline.spec.source.postgres;
  if (!spec) {
    const status = resource.status?.source;
    const removing = status && (await removeSource(context, cache, resource.metadata.namespace, status));
    if (removing) return { health: removing };
    guard.health = undefined;
    return { status: null, warnings: [] };
  }

  const guarded = readGuardHealth(resource, guard);
  if (secrets.missing.source) return { health: guarded ?? secrets.missing.source };
  if (!secrets.postgres || !secrets.broker || !secrets.store || !store.contents)
    return { health: guarded ?? BLOCKED };
  // Debezium's pod reads the ConfigMap, so that must be current.
  if (workload.revision === undefined) return { health: guarded ?? BLOCKED };

  const observed = await captureTable(context, cache, resource, pipeline, {
    spec,
    access: { postgres: secrets.postgres, broker: secrets.broker },
    secretsFingerprint: secrets.sourceFingerprint,
    store: connections.store(secrets.store, pipeline),
    consumersReady: broker.health.state === 'ready' && workload.health.state === 'ready',
    deadLetters: broker.depths?.deadLetters ?? resource.status?.deadLetters ?? 0,
  });
  const unresolved = guarded && keepGuardHealth(guarded, observed.health);
  if (unresolved) return { ...observed, health: unresolved };
  // The guard may have found something new in the meantime.
  if (guard.health === guarded) guard.health = undefined;
  return observed;
}

/** What the guard found stands until a reconcile has seen the table, and its replica identity is mended. */
function keepGuardHealth(guarded: Health, observed: Health): Health | undefined {
  if (observed.state === 'unknown') return guarded;
  if (!['ReplicaIdentity', 'PrimaryKey'].includes(observed.reason)) return undefined;
  return guarded.reason === PUBLICATION_DROPPED ? buildPublicationDroppedHealth(observed.message) : guarded;
}
