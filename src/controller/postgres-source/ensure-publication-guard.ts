import { describeError } from '../../common/errors.js';
import { type PipelineResource, toObjectKey } from '../../kube/kinds.js';
import type { ReconcileContext } from '../context.js';
import { readPostgresAccess } from '../secrets/postgres-access.js';
import { type Health, toHealth } from '../status/part-health.js';
import { PUBLICATION_DROPPED, type PublicationGuard } from './publication-guard.js';

/**
 * Keeps the guard running for as long as the status names a slot. It needs nothing of the spec, which may be invalid.
 * Throws KubeError.
 */
export async function ensurePublicationGuard(
  { kube, log, children, events }: Omit<ReconcileContext, 'settings'>,
  resource: PipelineResource,
  guard: PublicationGuard,
  requeue: () => void,
): Promise<void> {
  guard.listener = async ({ reason, message }) => {
    requeue();
    await events.record('Warning', reason, message);
    if (reason !== PUBLICATION_DROPPED) return;
    await children
      .stopPods('debezium')
      .catch((error: unknown) =>
        log.warn(
          { pipeline: toObjectKey(resource.metadata) },
          `cannot stop Debezium: ${describeError(error)}`,
        ),
      );
  };
  const source = resource.status?.source;
  if (!source) guard.stop();
  else if (!guard.working) {
    const access = await readPostgresAccess(kube, resource.metadata.namespace, source);
    if (access) guard.watch(access, source.slot);
  }
}

/** Present from when the guard dropped the publication until the table is found mended. The status carries it over a restart. */
export function readGuardHealth({ status }: PipelineResource, guard: PublicationGuard): Health | undefined {
  const shown = status?.conditions?.find(
    ({ type, reason }) => type === 'SourceReady' && reason === PUBLICATION_DROPPED,
  );
  return guard.health ?? (shown && toHealth('failing', PUBLICATION_DROPPED, shown.message));
}
