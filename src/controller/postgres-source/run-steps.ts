import type { Pipeline } from '../../api/pipeline.js';
import { parseTableName } from '../../api/spec/postgres.js';
import type { BackfillProgress, SourceStatus, Warning } from '../../api/status.js';
import type { PipelineResource } from '../../kube/kinds.js';
import { computeSlotLagMiB } from '../../postgres/capture-objects.js';
import type { Postgres } from '../../postgres/connection.js';
import type { Fault } from '../../postgres/preflight.js';
import type { Store } from '../../store/client/tables.js';
import { readBackfill, toBackfillProgress } from '../../store/coordination/backfill-job.js';
import { readState } from '../../store/generations/pipeline-state.js';
import type { DebeziumPlan } from '../children/debezium-deployment.js';
import type { ReconcileContext } from '../context.js';
import type { ObservedSource } from '../observed-state.js';
import {
  assessBackfill,
  assessFaults,
  assessInactiveSlot,
  explainSourceError,
  WAITING_FOR_CONSUMERS,
} from '../status/conditions/source-ready.js';
import type { Health } from '../status/part-health.js';
import { patchStatus } from '../status/patch.js';
import type { SourceCache } from './source-cache.js';
import { haltCapture } from './steps/abandon-slot.js';
import { admitTable, digestTarget } from './steps/admit-table.js';
import { collectWarnings } from './steps/collect-warnings.js';
import { createSlot } from './steps/create-slot.js';
import {
  applyDebezium,
  assessDebeziumPods,
  type DebeziumInputs,
  planDebezium,
} from './steps/deploy-debezium.js';
import { inspectDatabase, type InspectedTable } from './steps/inspect-database.js';
import { publishRelatedTables } from './steps/publish-related.js';
import { readSourceRecord } from './steps/read-stored-source.js';
import { requestBackfillIfOutdated } from './steps/request-backfill.js';
import { trackRelatedTables } from './steps/track-related.js';
import { trackTable } from './steps/track-table.js';

interface CaptureInputs extends DebeziumInputs {
  store: Store;
  /** The queue is bound, and every runtime pod has the current spec. */
  consumersReady: boolean;
  deadLetters: number;
}

interface ReadySlot {
  db: Postgres;
  plan: DebeziumPlan;
  found: InspectedTable;
  faults: Fault[];
  backfill: BackfillProgress;
  /** The documents that the backfill left with relations that are not whole. */
  faulted: number;
  /** What keeps the publication from having the related tables. */
  waiting: Health | undefined;
}

type ObservedCapture = ObservedSource & { health: Health };

/** One reconcile of a PostgreSQL source, by the steps in `steps/`. Throws KubeError. */
export async function captureTable(
  context: Omit<ReconcileContext, 'log'>,
  cache: SourceCache,
  resource: PipelineResource,
  pipeline: Pipeline,
  inputs: CaptureInputs,
): Promise<ObservedCapture> {
  const { spec, store, consumersReady } = inputs;
  const access = inputs.access.postgres;
  const { uid = '' } = resource.metadata;
  const { epoch } = pipeline.spec.source;
  const previous = resource.status?.source;
  // These are reported however far the steps get.
  let status: SourceStatus | undefined;
  let warnings: Warning[] | undefined;
  const report = (health: Health, more: Warning[] = []): ObservedCapture => ({
    health,
    status,
    warnings: warnings && [...warnings, ...more],
  });

  try {
    const record = await readSourceRecord(store, resource);
    const { slot } = record;
    cache.removedSince = undefined;
    const db = cache.database(access);
    const name = parseTableName(spec.table);
    const state = (await readState(store))?.record;
    const inspection = await inspectDatabase(db, pipeline, name, record, uid, state);
    const admitted = digestTarget(access, name);
    const { faults, warnings: advisories } = admitTable(inspection, record, admitted, previous);
    const { found } = inspection;
    warnings = [
      ...advisories,
      ...(found?.warnings ?? []),
      ...(await collectWarnings(db, pipeline, slot, found?.table)),
    ];

    const faultless = faults.length === 0;
    const slotTarget = { store, access, epoch, consumersReady };
    if (!found) return report(assessFaults(faults));
    if (found.gap !== undefined && !faultless) {
      const left = await haltCapture(context, cache, slotTarget, record, found, faults);
      return report(assessFaults(faults), left);
    }

    const plan = planDebezium(cache, pipeline, inputs, slot, found);
    // What a deletion must drop is on record before it is made.
    status = { ...previous, slot, urlSecretRef: spec.urlSecretRef, caSecretRef: spec.caSecretRef };
    await patchStatus(context.kube, resource, { source: status });
    if (found.gap !== undefined) {
      const created = await createSlot(context, cache, slotTarget, { ...record, admitted }, found, found.gap);
      return report(created.health, created.warnings);
    }

    cache.slotAccess = access;
    cache.guard.watch(access, slot);
    const { record: current, waiting } = await publishRelatedTables(
      db,
      cache,
      store,
      record,
      found,
      faultless,
    );
    await trackTable(context.events, store, current, found, { epoch, admitted, faultless });
    const job = await readBackfill(store);
    const [backfill, { faulted = 0 }] = [toBackfillProgress(job), job.progress];
    status = { ...status, slotLagMiB: computeSlotLagMiB(found.capture), backfill };

    return report(
      await runDebezium(context, cache, pipeline, inputs, {
        db,
        plan,
        found,
        faults,
        backfill,
        faulted,
        waiting,
      }),
    );
  } catch (error) {
    return report(explainSourceError(error));
  }
}

/** The steps for a slot that has no gap. */
async function runDebezium(
  context: Pick<ReconcileContext, 'kube' | 'children' | 'events' | 'settings'>,
  cache: Pick<SourceCache, 'stalls' | 'crashes' | 'publishedBefore'>,
  pipeline: Pipeline,
  { store, consumersReady, deadLetters }: CaptureInputs,
  { db, plan, found: { table, related, capture }, faults, backfill, faulted, waiting }: ReadySlot,
): Promise<Health> {
  const { stalls, crashes } = cache;
  const deployment = await applyDebezium(context, pipeline, plan, consumersReady);
  if (!deployment) return WAITING_FOR_CONSUMERS;
  const stall = await stalls.check(db, plan.target.slot, capture);
  if (faults.length > 0) return assessFaults(faults);
  const pods = await assessDebeziumPods(context, crashes, deployment);
  const rolledOut = pods.state === 'ready' && consumersReady;
  const requested = await requestBackfillIfOutdated(store, pipeline.spec.document, table, rolledOut);
  if (pods.state !== 'ready') return pods;
  if (!capture.slot?.active) return assessInactiveSlot(deployment);
  const tracked =
    waiting ?? (rolledOut && (await trackRelatedTables(db, cache, context.events, store, related)));
  if (typeof tracked !== 'boolean') return stall ?? tracked;
  return (
    stall ??
    assessBackfill(pipeline, requested || tracked ? { state: 'Waiting' } : backfill, deadLetters + faulted)
  );
}
