import type { SourceStatus } from '../../api/status.js';
import type { KubeClient } from '../../kube/client.js';
import { PODS_END_WITHIN_MS } from '../children/client.js';
import type { ReconcileContext } from '../context.js';
import { readPostgresAccess } from '../secrets/postgres-access.js';
import { type Health, toHealth } from '../status/part-health.js';
import { dropSlot, formatSlotLeft } from './drop-slot.js';
import type { SourceCache } from './source-cache.js';

/** For a source that has left the spec. Resolves to undefined once nothing more is to be done. */
export async function removeSource(
  { kube, children, events, settings }: Omit<ReconcileContext, 'log'>,
  cache: SourceCache,
  namespace: string,
  status: SourceStatus,
): Promise<Health | undefined> {
  const waited = Date.now() - (cache.removedSince ??= Date.now());
  if (!(await children.stopPods('debezium')) && waited < PODS_END_WITHIN_MS)
    return toHealth('progressing', 'Deleting', 'waiting for Debezium to end');
  const [left] = await dropSource(kube, cache, namespace, status);
  if (left !== undefined && waited < settings.cleanupMs) return toHealth('failing', 'CleanupBlocked', left);
  if (left !== undefined) await events.record('Warning', 'CleanupAbandoned', left);
  cache.removedSince = cache.slotAccess = undefined;
  return undefined;
}

/**
 * Drops what the source keeps in the database, and resolves to what is left. Debezium must have ended, or it makes
 * the slot again.
 */
export async function dropSource(
  kube: KubeClient,
  cache: SourceCache,
  namespace: string,
  status: SourceStatus,
): Promise<string[]> {
  cache.access = (await readPostgresAccess(kube, namespace, status)) ?? cache.access;
  cache.close();
  const { access, slotAccess } = cache;
  if (!access) return [formatSlotLeft(status.slot, "the database's Secret is missing")];
  // The URL may have moved on to a database in which no slot could be made.
  const databases = slotAccess && slotAccess.url !== access.url ? [access, slotAccess] : [access];
  return (await Promise.all(databases.map((database) => dropSlot(database, status.slot)))).flat();
}
