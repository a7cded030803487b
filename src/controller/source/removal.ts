import type { Pipeline } from '../../api/pipeline.js';
import { postgresSchema } from '../../api/postgres.js';
import type { SourceStatus } from '../../api/status.js';
import { messageOf } from '../../common/errors.js';
import type { PipelineResource } from '../../kube/kinds.js';
import type { PostgresAccess } from '../../postgres/address.js';
import { dropCapture, dropStatements } from '../../postgres/capture.js';
import { Postgres } from '../../postgres/connection.js';
import type { Context } from '../context.js';
import { recordEvent } from '../events.js';
import type { Memory } from '../memory.js';
import { resolveSecrets } from '../secrets.js';
import { PODS_END_WITHIN_MS, stopPods } from '../steps/rollout.js';
import { type Verdict, verdict } from '../verdict.js';

/** Drops the slot, the publication and the signal table, and resolves to what is left. Debezium must have ended, or it makes the slot again. */
export async function dropSource(
  { kube }: Context,
  pipeline: Pipeline,
  { slot, urlSecretRef, caSecretRef }: SourceStatus,
  memory: Memory,
): Promise<string[]> {
  // The spec may no longer name the Secrets.
  const source = {
    ...pipeline.spec.source,
    postgres: postgresSchema.parse({ urlSecretRef, caSecretRef, table: 'any' }),
  };
  memory.remember(await resolveSecrets(kube, { ...pipeline, spec: { ...pipeline.spec, source } }));
  memory.source.close();
  const { access, slotAccess } = memory.source;
  if (!access) return [slotLeft(slot, "the database's Secret is missing")];
  // The URL may have moved on to a database in which no slot could be made.
  const places = slotAccess && slotAccess.url !== access.url ? [access, slotAccess] : [access];
  return (await Promise.all(places.map((place) => dropAt(place, slot)))).flat();
}

/** Resolves to what is left. */
export async function dropAt(access: PostgresAccess, slot: string): Promise<string[]> {
  const db = new Postgres(access);
  try {
    await dropCapture(db, slot);
    return [];
  } catch (error) {
    return [slotLeft(slot, error)];
  } finally {
    db.close();
  }
}

function slotLeft(slot: string, error: unknown): string {
  return `the replication slot ${slot} is still there, and will fill the database's disk: ${messageOf(error)} (to drop it by hand: ${dropStatements(slot)})`;
}

/** For a source that has left the spec. Resolves to undefined once nothing more is to be done. */
export async function removeSource(
  context: Context,
  resource: PipelineResource,
  pipeline: Pipeline,
  known: SourceStatus,
  memory: Memory,
): Promise<Verdict | undefined> {
  const waited = Date.now() - (memory.source.removedSince ??= Date.now());
  if (!(await stopPods(context, resource, 'debezium')) && waited < PODS_END_WITHIN_MS)
    return verdict('progressing', 'Deleting', 'waiting for Debezium to end');
  const [left] = await dropSource(context, pipeline, known, memory);
  if (left !== undefined && waited < context.settings.cleanupMs)
    return verdict('failing', 'CleanupBlocked', left);
  if (left !== undefined) await recordEvent(context, resource, 'Warning', 'CleanupAbandoned', left);
  memory.source.removedSince = memory.source.slotAccess = undefined;
  return undefined;
}
