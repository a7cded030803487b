import type { Pipeline } from '../../api/pipeline.js';
import type { Warning } from '../../api/status.js';
import { findSpecWarnings } from '../../api/spec-warnings.js';
import type { PipelineResource } from '../../kube/kinds.js';
import { buildChangesMissedCondition } from './conditions/changes-missed.js';
import {
  buildPartConditions,
  type ConditionDraft,
  buildReadyConditions,
  pickWorst,
} from './conditions/condition.js';
import { buildDegradedCondition } from './conditions/degraded.js';
import type { StatusFields } from './write.js';
import type { ObservedBroker } from '../steps/reconcile-broker.js';
import type { ObservedGaps } from '../steps/detect-gaps.js';
import { assessGeneration } from './conditions/generation-ready.js';
import { assessConsumers, assessEmbedding } from './conditions/embedding-ready.js';
import type { ObservedSource } from '../postgres-source/reconcile-source.js';
import type { ObservedStore } from '../steps/reconcile-store.js';
import type { ObservedWorkload } from '../steps/reconcile-workload.js';
import { type Part, type Health, toHealth } from './health.js';
import { combineWarnings } from './warnings.js';

export const NOT_CHECKED = toHealth('unknown', 'NotChecked', 'the spec must be mended first');

export interface ObservedState {
  gaps: ObservedGaps;
  workload: ObservedWorkload;
  source: ObservedSource;
  missingKey: Health | undefined;
  /** Of endpoints that the store names and the manifest does not. */
  unnamed: Warning[];
}

/** Turns what a reconcile's steps found into conditions and warnings. */
export function computeStatus(
  resource: PipelineResource,
  pipeline: Pipeline,
  { gaps, workload, source, missingKey, unnamed }: ObservedState,
): { state: Health['state']; statements: ConditionDraft[]; figures: StatusFields } {
  const { broker, store } = gaps;
  const verdicts = {
    ...verdictsOf(pipeline, missingKey, broker, store, workload),
    ...(source.health && { source: source.health }),
  };
  const missed =
    store.contents && gaps.seen
      ? buildChangesMissedCondition(
          resource.metadata,
          store.contents.claim,
          gaps.seen.gap,
          pipeline.spec.source.postgres !== undefined,
        )
      : conditionsNamed('ChangesMissed', resource)[0];
  const overall = overallOf(pipeline, verdicts, missed);
  const figures: StatusFields = {
    checkpoint: gaps.seen?.checkpoint,
    source: source.status && { ...source.status, verify: gaps.seen?.verify ?? source.status.verify },
    warnings: combineWarnings(resource.status?.warnings, {
      spec: findSpecWarnings(pipeline.spec),
      broker: gaps.warnings,
      store: store.contents && [...(store.contents.warnings ?? []), ...unnamed],
      source: source.status === null ? [] : source.warnings,
    }),
  };
  const statements = [
    ...buildReadyConditions(overall),
    ...buildDegradedCondition(Object.values(verdicts), resource.status?.conditions, new Date()),
    ...buildPartConditions(verdicts),
    ...(missed ? [missed] : []),
  ];
  return { state: overall.state, statements, figures };
}

/** `source` is a verdict that holds whatever the spec says. */
export function invalidSpecStatements(
  resource: PipelineResource,
  faults: string,
  source: Health | undefined,
): ConditionDraft[] {
  const parts = buildPartConditions({
    broker: NOT_CHECKED,
    store: NOT_CHECKED,
    embedding: NOT_CHECKED,
    generation: NOT_CHECKED,
    runtime: NOT_CHECKED,
    ...(source && { source }),
  });
  const invalid = toHealth('stalled', 'InvalidSpec', faults);
  return [
    ...buildReadyConditions(invalid),
    ...buildDegradedCondition([invalid], undefined, new Date()),
    ...parts,
    ...conditionsNamed('ChangesMissed', resource),
  ];
}

export function conditionsNamed(type: string, { status }: PipelineResource): ConditionDraft[] {
  return status?.conditions?.filter((condition) => condition.type === type) ?? [];
}

function verdictsOf(
  pipeline: Pipeline,
  missingKey: Health | undefined,
  broker: ObservedBroker,
  store: ObservedStore,
  { health: pods, revision }: ObservedWorkload,
): Record<Exclude<Part, 'source'>, Health> {
  const reports =
    revision === undefined
      ? undefined
      : store.contents?.reports.filter((report) => report.revision === revision);
  const consuming = pods.state === 'ready' && reports ? assessConsumers(pipeline, reports) : undefined;
  return {
    broker: broker.health,
    store: store.health,
    runtime: consuming ?? pods,
    embedding: missingKey ?? assessEmbedding(pipeline, store.contents, reports),
    generation: assessGeneration(pipeline, store.contents, reports ?? []),
  };
}

function overallOf(
  { spec }: Pipeline,
  verdicts: { runtime: Health },
  missed: ConditionDraft | undefined,
): Health {
  const worst = pickWorst(Object.values(verdicts));
  if (worst.state !== 'ready') return worst;
  if (missed && missed.reason !== 'Adopted') return toHealth('ready', 'ChangesMissed', missed.message);
  if (spec.suspend) return toHealth('ready', 'Suspended', 'spec.suspend is set, so the queue fills');
  return spec.runtime.replicas === 0
    ? verdicts.runtime
    : toHealth('ready', 'Running', 'changes are being indexed, and search answers');
}
