import type { Pipeline } from '../../api/pipeline.js';
import { postgresSchema } from '../../api/spec/postgres.js';
import type { SourceStatus } from '../../api/status.js';
import { describeError } from '../../common/errors.js';
import type { PipelineResource } from '../../kube/kinds.js';
import type { PostgresAccess } from '../../postgres/errors.js';
import { dropCapture, buildDropSql } from '../../postgres/capture-objects.js';
import { Postgres } from '../../postgres/connection.js';
import type { ControllerContext } from '../context.js';
import { recordEvent } from '../event-recorder.js';
import type { PipelineCache } from '../pipeline-cache.js';
import { resolveSecrets } from '../secrets/resolve.js';
import { PODS_END_WITHIN_MS, stopPods } from '../children/rollout.js';
import { type Health, toHealth } from '../status/health.js';

/** Drops the slot, the publication and the signal table, and resolves to what is left. Debezium must have ended, or it makes the slot again. */
export async function dropSource(
  { kube }: ControllerContext,
  pipeline: Pipeline,
  { slot, urlSecretRef, caSecretRef }: SourceStatus,
  memory: PipelineCache,
): Promise<string[]> {
  // The spec may no longer name the Secrets.
  const source = {
    ...pipeline.spec.source,
    postgres: postgresSchema.parse({ urlSecretRef, caSecretRef, table: 'any' }),
  };
  memory.remember(await resolveSecrets(kube, { ...pipeline, spec: { ...pipeline.spec, source } }));
  memory.source.close();
  const { access, slotAccess } = memory.source;
  if (!access) return [formatSlotLeft(slot, "the database's Secret is missing")];
  // The URL may have moved on to a database in which no slot could be made.
  const places = slotAccess && slotAccess.url !== access.url ? [access, slotAccess] : [access];
  return (await Promise.all(places.map((place) => dropSlot(place, slot)))).flat();
}

/** Resolves to what is left. */
export async function dropSlot(access: PostgresAccess, slot: string): Promise<string[]> {
  const db = new Postgres(access);
  try {
    await dropCapture(db, slot);
    return [];
  } catch (error) {
    return [formatSlotLeft(slot, error)];
  } finally {
    db.close();
  }
}

function formatSlotLeft(slot: string, error: unknown): string {
  return `the replication slot ${slot} is still there, and will fill the database's disk: ${describeError(error)} (to drop it by hand: ${buildDropSql(slot)})`;
}

/** For a source that has left the spec. Resolves to undefined once nothing more is to be done. */
export async function removeSource(
  context: ControllerContext,
  resource: PipelineResource,
  pipeline: Pipeline,
  known: SourceStatus,
  memory: PipelineCache,
): Promise<Health | undefined> {
  const waited = Date.now() - (memory.source.removedSince ??= Date.now());
  if (!(await stopPods(context, resource, 'debezium')) && waited < PODS_END_WITHIN_MS)
    return toHealth('progressing', 'Deleting', 'waiting for Debezium to end');
  const [left] = await dropSource(context, pipeline, known, memory);
  if (left !== undefined && waited < context.settings.cleanupMs)
    return toHealth('failing', 'CleanupBlocked', left);
  if (left !== undefined) await recordEvent(context, resource, 'Warning', 'CleanupAbandoned', left);
  memory.source.removedSince = memory.source.slotAccess = undefined;
  return undefined;
}
