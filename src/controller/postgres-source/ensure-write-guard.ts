import { trimSecret } from '../../api/environment.js';
import type { SourceStatus } from '../../api/status.js';
import { describeError } from '../../common/errors.js';
import type { KubeClient } from '../../kube/client.js';
import { toObjectKey, type PipelineResource, SECRETS, readSecretKey } from '../../kube/kinds.js';
import type { PostgresAccess } from '../../postgres/errors.js';
import type { ControllerContext } from '../context.js';
import { recordEvent } from '../event-recorder.js';
import { stopPods } from '../children/rollout.js';
import { type Health, toHealth } from '../status/health.js';
import { PUBLICATION_DROPPED, type WriteGuard } from './write-guard.js';

/**
 * Keeps the guard running for as long as the status names a slot. It needs nothing of the spec, which may be invalid.
 * `wake` asks for a reconcile. Throws KubeError.
 */
export async function ensureWriteGuard(
  context: ControllerContext,
  resource: PipelineResource,
  guard: WriteGuard,
  wake: () => void,
): Promise<void> {
  guard.listener = async ({ reason, message }) => {
    wake();
    await recordEvent(context, resource, 'Warning', reason, message);
    if (reason !== PUBLICATION_DROPPED) return;
    await stopPods(context, resource, 'debezium').catch((error: unknown) =>
      context.log.warn(
        { pipeline: toObjectKey(resource.metadata) },
        `cannot stop Debezium: ${describeError(error)}`,
      ),
    );
  };
  const source = resource.status?.source;
  if (!source) guard.stop();
  else if (!guard.working) {
    const access = await readAccess(context.kube, resource.metadata.namespace, source);
    if (access) guard.watch(access, source.slot);
  }
}

/** Present from when the pipeline gave way until the table is seen mended. The status carries it over a restart. */
export function readGuardHealth({ status }: PipelineResource, guard: WriteGuard): Health | undefined {
  const shown = status?.conditions?.find(
    ({ type, reason }) => type === 'SourceReady' && reason === PUBLICATION_DROPPED,
  );
  return guard.health ?? (shown && toHealth('failing', PUBLICATION_DROPPED, shown.message));
}

async function readAccess(
  kube: KubeClient,
  namespace: string,
  { urlSecretRef, caSecretRef }: SourceStatus,
): Promise<PostgresAccess | undefined> {
  const read = async ({ name, key }: SourceStatus['urlSecretRef']): Promise<string | undefined> => {
    const secret = await kube.get(SECRETS, { namespace, name });
    return trimSecret(secret && readSecretKey(secret, key));
  };
  const [url, ca] = await Promise.all([read(urlSecretRef), caSecretRef && read(caSecretRef)]);
  return url === undefined || (caSecretRef && ca === undefined) ? undefined : { url, ca };
}
