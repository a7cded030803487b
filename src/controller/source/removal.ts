import type { Pipeline } from '../../api/pipeline.js';
import { postgresSchema } from '../../api/postgres.js';
import type { SourceStatus } from '../../api/status.js';
import { messageOf } from '../../common/errors.js';
import type { PipelineResource } from '../../kube/kinds.js';
import { dropCapture, dropStatements } from '../../postgres/capture.js';
import type { Context } from '../context.js';
import { recordEvent } from '../events.js';
import type { Memory } from '../memory.js';
import { resolveSecrets } from '../secrets.js';
import { stopPods } from '../steps/rollout.js';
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
  try {
    if (!memory.source.access) throw new Error("the database's Secret is missing");
    await dropCapture(memory.source.database(memory.source.access), slot);
    return [];
  } catch (error) {
    return [slotLeft(slot, error)];
  }
}

export function slotLeft(slot: string, error: unknown): string {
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
  const patient = Date.now() - (memory.source.removedSince ??= Date.now()) < context.settings.cleanupMs;
  if (!(await stopPods(context, resource, 'debezium')))
    return verdict('progressing', 'Deleting', 'waiting for Debezium to end');
  const [left] = await dropSource(context, pipeline, known, memory);
  if (left !== undefined && patient) return verdict('failing', 'CleanupBlocked', left);
  if (left !== undefined) await recordEvent(context, resource, 'Warning', 'CleanupAbandoned', left);
  memory.source.removedSince = memory.source.slotAccess = undefined;
  return undefined;
}
