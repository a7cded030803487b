import type { PipelineStatus } from '../api/status.js';
import { MetricSet } from '../common/metrics.js';
import type { NamespacedName } from '../kube/kinds.js';
import { WORST_FIRST } from './status/part-health.js';
import type { PublishedStatus } from './status/publish.js';

// Prometheus gives its own meaning to a label called `namespace`.
const LABELS = ['pipeline_namespace', 'pipeline'] as const;

type StatusGauge = [name: string, help: string, read: (status: PipelineStatus) => number | undefined];

const STATUS_GAUGES: StatusGauge[] = [
  [
    'ready',
    "Whether a pipeline's Ready condition is true.",
    ({ conditions = [] }) =>
      Number(conditions.some(({ type, status }) => type === 'Ready' && status === 'True')),
  ],
  ['backlog', 'Messages in the queue or in hand, plus pending documents.', (status) => status.backlog],
  ['dead_letters', 'Messages in the dead-letter queue.', (status) => status.deadLetters],
  ['documents', 'Live documents.', (status) => status.documents],
  ['left_out_rows', 'Rows that the condition keeps out of the index.', (status) => status.leftOutRows],
  [
    'incomplete_documents',
    'Documents that lack a value or a vector.',
    (status) => status.incompleteDocuments,
  ],
  ['pending_documents', 'Documents that wait for embedding.', (status) => status.pendingDocuments],
  ['chunks', 'Chunks in the generation that serves.', (status) => status.chunks],
  ['replicas', 'Runtime pods.', (status) => status.replicas],
  ['ready_replicas', 'Runtime pods that are ready.', (status) => status.readyReplicas],
  [
    'serving_generation',
    'The generation that answers searches.',
    (status) => status.generations?.[0]?.number,
  ],
  [
    'index_progress_ratio',
    "How far SurrealDB's build of an index is.",
    ({ index }) => index && (index.progress ?? (index.state === 'Failed' ? 0 : 100)) / 100,
  ],
  [
    'build_progress_ratio',
    'How far the next generation is.',
    // Not the whole percent, which in a large build can stand still for long.
    ({ build, documents = 0 }) => build && Math.max(0, 1 - build.remainingDocuments / Math.max(documents, 1)),
  ],
  ['build_remaining_seconds', 'How long the next generation still takes.', ({ build }) => build?.secondsLeft],
  ['budget_tokens', "The day's budget.", ({ budget }) => budget?.tokensPerDay],
  ['budget_spent_tokens', 'What was spent of it.', ({ budget }) => budget?.spentTokens],
  [
    'slot_lag_bytes',
    'The log that Debezium has not yet confirmed, in steps of a MiB.',
    ({ source }) => source?.slotLagMiB && source.slotLagMiB * 2 ** 20,
  ],
  ['warnings', 'Entries in status.warnings.', ({ warnings = [] }) => warnings.length],
  [
    'changes_missed',
    'Whether changes can have been lost, and are not yet repaired or sent again.',
    ({ conditions = [], source }) =>
      Number(
        conditions.some(({ type, reason }) => type === 'ChangesMissed' && !(source && reason === 'Adopted')),
      ),
  ],
  [
    'verify_timestamp_seconds',
    'When the last verify ended.',
    ({ source }) => toEpochSeconds(source?.verify?.time),
  ],
  [
    'verify_next_timestamp_seconds',
    'When the next verify is due.',
    ({ source }) => toEpochSeconds(source?.verify?.next),
  ],
  [
    'verify_repaired_documents',
    'Documents that the last verify mended.',
    ({ source }) => source?.verify?.repaired,
  ],
  [
    'verify_remaining_documents',
    'Documents that it could not mend.',
    ({ source }) => source?.verify?.remaining,
  ],
];

function toEpochSeconds(time: string | undefined): number | undefined {
  return time === undefined ? undefined : Date.parse(time) / 1000;
}

export class OperatorMetrics extends MetricSet {
  readonly leader = this.gauge('rag_operator_leader', 'Whether this replica of the operator leads.');
  readonly reconciles = this.counter(
    'rag_reconciles_total',
    'Reconciles, by how they left the pipeline.',
    'result',
  );
  readonly reconcileSeconds = this.histogram(
    'rag_reconcile_duration_seconds',
    'Time that a reconcile takes.',
  );

  readonly #state = this.gauge(
    'rag_pipeline_state',
    '1 for the state that a pipeline is in.',
    ...LABELS,
    'state',
  );
  readonly #statusGauges = STATUS_GAUGES.map(([name, help, read]) => ({
    gauge: this.gauge(`rag_pipeline_${name}`, help, ...LABELS),
    read,
  }));

  /** With nothing published, the pipeline's series are removed. */
  setPipeline({ namespace, name }: NamespacedName, published: PublishedStatus | undefined): void {
    const labels = { pipeline_namespace: namespace, pipeline: name };
    for (const { gauge, read } of this.#statusGauges) {
      const value = published && read(published.status);
      if (value === undefined) gauge.remove(labels);
      else gauge.set(labels, value);
    }
    for (const state of WORST_FIRST) {
      if (published) this.#state.set({ ...labels, state }, Number(state === published.state));
      else this.#state.remove({ ...labels, state });
    }
  }
}
