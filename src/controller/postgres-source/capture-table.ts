import type { Pipeline } from '../../api/pipeline.js';
import { type PostgresSpec, parseTableName } from '../../api/spec/postgres.js';
import type { BackfillProgress, SourceStatus, Warning } from '../../api/status.js';
import type { BrokerAccess } from '../../broker/connection.js';
import { BrokerError } from '../../broker/errors.js';
import { digest } from '../../common/digest.js';
import { UserError } from '../../common/errors.js';
import { buildDebeziumFiles } from '../../debezium/config-files.js';
import { DEPLOYMENTS, type PipelineResource } from '../../kube/kinds.js';
import { KubeError } from '../../kube/transport.js';
import { type PostgresAccess, PostgresError } from '../../postgres/errors.js';
import type { Fault } from '../../postgres/preflight.js';
import { findColumnWarnings } from '../../postgres/column-warnings.js';
import { readSlotWarnings } from '../../postgres/replication-risks.js';
import { requestBackfill, toBackfillProgress, readBackfill } from '../../store/coordination/backfill-job.js';
import { StoreError } from '../../store/client/errors.js';
import { readSource, type SourceRecord, writeSource } from '../../store/coordination/postgres-source.js';
import type { Store } from '../../store/client/tables.js';
import { applyChild } from '../children/apply.js';
import { type DebeziumPlan, buildDebeziumDeployment } from '../children/debezium-deployment.js';
import { buildChildMetadata } from '../children/metadata.js';
import type { ControllerContext } from '../context.js';
import { recordEvent } from '../event-recorder.js';
import type { PipelineCache } from '../pipeline-cache.js';
import { patchStatus } from '../status/write.js';
import { listPods, explainApplyError, assessRollout } from '../children/rollout.js';
import { type Health, toHealth } from '../status/health.js';
import { digestTarget, partitionFaults } from './steps/admit-table.js';
import { type InspectedTable, inspectDatabase } from './steps/inspect-database.js';
import { SlotRenewal, WAITING } from './steps/create-slot.js';
import { requestBackfillIfOutdated } from './steps/request-backfill.js';

export interface SourceInputs {
  spec: PostgresSpec;
  access: { postgres: PostgresAccess; broker: BrokerAccess };
  secretsFingerprint: string;
  store: Store;
  /** The queue is bound, and every runtime pod has the current spec. */
  received: boolean;
  deadLetters: number;
}

const MIB = 2n ** 20n;
/** The log's end is put on record when it has grown by this much, so that an idle database causes few writes. */
const NOTED_EVERY = 2n ** 16n;

/** One reconcile of a PostgreSQL source: checks, the slot, Debezium, and the requests for a backfill. */
export class SourceStep {
  status: SourceStatus | undefined;
  /** Absent if the database was not looked at. */
  warnings: Warning[] | undefined;

  constructor(
    private readonly context: ControllerContext,
    private readonly resource: PipelineResource,
    private readonly pipeline: Pipeline,
    private readonly memory: PipelineCache,
    private readonly inputs: SourceInputs,
  ) {}

  /** Throws KubeError. */
  async run(): Promise<Health> {
    try {
      return await this.#reconcile();
    } catch (error) {
      if (error instanceof PostgresError)
        return toHealth(
          'failing',
          'DatabaseUnavailable',
          `${error.message}; check the database, and the URL in spec.source.postgres.urlSecretRef`,
        );
      if (error instanceof StoreError || error instanceof BrokerError)
        return toHealth('unknown', 'NotChecked', error.message);
      if (error instanceof UserError && !(error instanceof KubeError))
        return toHealth('failing', 'NotConfigurable', error.message);
      return explainApplyError(error, 'debezium');
    }
  }

  async #reconcile(): Promise<Health> {
    const { context, resource, pipeline, memory } = this;
    const { spec, store, access, received } = this.inputs;
    const [known, stored] = [resource.status?.source, await readSource(store)];
    // A refusal may name the slot's schema, so the name holds from one reconcile to the next.
    const slot =
      known?.slot ??
      stored?.slot ??
      `rag_${pipeline.metadata.name.replace(/\W/g, '_').slice(0, 40)}_${digest(memory.uid).slice(0, 10)}`;
    const record = { ...stored, slot };
    memory.source.removedSince = undefined;

    const db = memory.source.database(access.postgres);
    const name = parseTableName(spec.table);
    const { faults: all, found } = await inspectDatabase(db, pipeline, name, record, memory.uid);
    const admitted = digestTarget(access.postgres, name);
    const following = found !== undefined && found.gap === undefined;
    const running = following || (known !== undefined && (record.admitted ?? admitted) === admitted);
    const { faults, warnings } = partitionFaults(all, running);
    if (found) warnings.push(...findColumnWarnings(found.table, pipeline.spec));
    this.warnings = [...warnings, ...(await readSlotWarnings(db, slot))];
    const target = { store, access: access.postgres, epoch: pipeline.spec.source.epoch, received };
    const renewal = new SlotRenewal(context, resource, memory.source, target, (one) =>
      this.warnings?.push(one),
    );
    if (!found || (found.gap !== undefined && faults.length > 0)) {
      if (found) await renewal.halt(record, found, faults);
      return faultVerdict(faults);
    }

    const plan = this.#planOf(slot, found);
    // What a deletion must drop is on record before it is made.
    this.status = { ...known, slot, urlSecretRef: spec.urlSecretRef, caSecretRef: spec.caSecretRef };
    await patchStatus(context, resource, { source: this.status });
    if (found.gap !== undefined) return renewal.makeAfresh({ ...record, admitted }, found, found.gap);

    memory.source.slotAccess = access.postgres;
    memory.source.guard.watch(access.postgres, slot);
    await this.#note(record, found, admitted, faults.length === 0);
    let backfill = toBackfillProgress(await readBackfill(store));
    const { lsn, slot: { confirmed = lsn, active = false } = {} } = found.capture;
    this.status = { ...this.status, slotLagMiB: Math.max(0, Number((lsn - confirmed) / MIB)), backfill };

    const metadata = buildChildMetadata(resource, 'debezium');
    if (!received && !context.cached(DEPLOYMENTS, metadata)) return WAITING;
    const deployment = await applyChild(
      context,
      memory,
      DEPLOYMENTS,
      buildDebeziumDeployment(metadata, pipeline, plan, context.settings),
    );
    const heldUp = await memory.source.progress.check(db, slot, found.capture);
    if (faults.length > 0) return faultVerdict(faults);
    const pods =
      (await memory.source.crashes.check(context.kube, await listPods(context, resource, 'debezium'))) ??
      (await assessRollout(context, resource, deployment, 'debezium'));
    const rolledOut = pods.state === 'ready' && received;
    if (await requestBackfillIfOutdated(store, pipeline.spec.document, found.table, rolledOut))
      backfill = { state: 'Waiting' };
    if (pods.state !== 'ready') return pods;
    if (active) return heldUp ?? this.#backfillVerdict(backfill);
    return toHealth(
      'progressing',
      'Connecting',
      `waiting for Debezium to read the slot; if that lasts, see kubectl -n ${metadata.namespace} logs deployment/${metadata.name}`,
    );
  }

  /** Throws UserError if Debezium could not be given the settings. */
  #planOf(slot: string, { table }: InspectedTable): DebeziumPlan {
    const { spec, access, secretsFingerprint } = this.inputs;
    const omitted = table.columns.filter(({ generated }) => generated).map(({ name }) => name);
    const following = {
      table: parseTableName(spec.table),
      prefix: this.pipeline.metadata.name,
      slot,
      omitted,
    };
    // The files, with a trust store among them, are made only when what they derive from has changed.
    const { source } = this.memory;
    const basis = digest(JSON.stringify([this.pipeline.spec, following, secretsFingerprint]));
    if (source.files?.basis !== basis) {
      const files = Object.values(buildDebeziumFiles(this.pipeline, following, access));
      source.files = { basis, revision: digest(secretsFingerprint, ...files) };
    }
    return { spec: spec.debezium, following, revision: source.files.revision };
  }

  /** Keeps the record current. While the manifest does not fit the table, no backfill strips its text from the index. */
  async #note(
    record: SourceRecord,
    { table, capture }: InspectedTable,
    admitted: string,
    sound: boolean,
  ): Promise<void> {
    const { store } = this.inputs;
    const { epoch } = this.pipeline.spec.source;
    const altered = sound && record.fingerprint !== table.fingerprint;
    if (altered) {
      await requestBackfill(store, { snapshot: true });
      await recordEvent(
        this.context,
        this.resource,
        'Normal',
        'TableAltered',
        "the table's columns or partitions have changed, so a backfill follows",
      );
    }
    // Any fault may have lost changes, so the table is verified once it is mended.
    const storage = sound ? table.storage : '';
    if (sound && !altered && (record.storage ?? storage) !== storage) {
      await requestBackfill(store, { snapshot: false });
      const message =
        'the table was truncated, rewritten or mended, which may have sent no events, so a verify follows';
      await recordEvent(this.context, this.resource, 'Normal', 'TableRewritten', message);
    }
    const started = capture.offset !== undefined;
    const grown = record.reached?.epoch !== epoch || capture.lsn - BigInt(record.reached.lsn) > NOTED_EVERY;
    const same =
      started === Boolean(record.started) && admitted === record.admitted && storage === record.storage;
    if (!altered && !grown && same) return;
    const fingerprint = altered ? table.fingerprint : record.fingerprint;
    await writeSource(store, {
      ...record,
      fingerprint,
      storage,
      admitted,
      started,
      reached: { epoch, lsn: String(capture.lsn) },
    });
  }

  #backfillVerdict({ state, error, remaining = 0 }: BackfillProgress): Health {
    const { metadata, spec } = this.pipeline;
    if (state !== 'Done' && !spec.suspend && spec.runtime.replicas > 0) {
      if (error !== undefined) return toHealth('failing', 'BackfillBlocked', error);
      return toHealth(
        'progressing',
        'Backfilling',
        "the table's rows are being indexed; status.source.backfill shows how far",
      );
    }
    // A row that was dead-lettered is accounted for.
    if (remaining > this.inputs.deadLetters)
      return toHealth(
        'failing',
        'DriftRemains',
        `the last backfill could not mend every document; see ragctl verify --repair ${metadata.name} -n ${metadata.namespace}`,
      );
    return toHealth('ready', 'Streaming', "Debezium is reading the table's changes");
  }
}

function faultVerdict(faults: Fault[]): Health {
  return toHealth('failing', faults[0]?.reason ?? '', faults.map(({ message }) => message).join(' Also, '));
}
