import type { Gauge } from 'prom-client';
import type { PipelineStatus } from '../api/status.js';
import { MetricSet } from '../common/metrics.js';
import type { Name } from '../kube/kinds.js';

// Prometheus gives its own meaning to a label called `namespace`.
const LABELS = ['pipeline_namespace', 'pipeline'] as const;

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

  readonly #figures: [Gauge<(typeof LABELS)[number]>, (status: PipelineStatus) => number | undefined][] = [
    [
      this.gauge('rag_pipeline_ready', "Whether a pipeline's Ready condition is true.", ...LABELS),
      ({ conditions = [] }) =>
        Number(conditions.some(({ type, status }) => type === 'Ready' && status === 'True')),
    ],
    [
      this.gauge(
        'rag_pipeline_backlog',
        'Messages in the queue or in hand, plus pending documents.',
        ...LABELS,
      ),
      (status) => status.backlog,
    ],
    [
      this.gauge('rag_pipeline_dead_letters', 'Messages in the dead-letter queue.', ...LABELS),
      (status) => status.deadLetters,
    ],
    [this.gauge('rag_pipeline_documents', 'Live documents.', ...LABELS), (status) => status.documents],
    [
      this.gauge('rag_pipeline_incomplete_documents', 'Documents that lack a value or a vector.', ...LABELS),
      (status) => status.incompleteDocuments,
    ],
  ];

  /** With no status, the pipeline's series are removed. */
  showPipeline({ namespace, name }: Name, status: PipelineStatus | undefined): void {
    const labels = { pipeline_namespace: namespace, pipeline: name };
    for (const [gauge, read] of this.#figures) {
      const value = status && read(status);
      if (value === undefined) gauge.remove(labels);
      else gauge.set(labels, value);
    }
  }
}
