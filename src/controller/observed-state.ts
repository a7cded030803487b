import type { ModelRecipe } from '../api/recipe.js';
import type { Endpoint } from '../api/spec/embedding-endpoints.js';
import type {
  AutoscalingStatus,
  Binding,
  PipelineStatus,
  SourceStatus,
  VerifyStatus,
  Warning,
} from '../api/status.js';
import type { Deployment } from '../kube/kinds.js';
import type { Gap } from '../store/coordination/change-gaps.js';
import type { Claim } from '../store/coordination/claim-tables.js';
import { BACKGROUND_SHARE } from '../store/coordination/embedding-usage.js';
import type { Dependency, ReplicaReport } from '../store/coordination/replica-reports.js';
import type { IndexOverview } from '../store/status/read-index-status.js';
import type { ResolvedSecrets } from './secrets/resolve.js';
import type { Health } from './status/part-health.js';

/** All that the steps of a reconcile found. The status is computed from it. */
export interface ObservedState {
  secrets: Pick<ResolvedSecrets, 'missing'>;
  bindings: TrackedBindings;
  broker: ObservedBroker;
  store: ObservedStore;
  gaps: ObservedGaps;
  /** Null without `spec.runtime.autoscaling`. */
  autoscaling: AutoscalingStatus | null;
  embedding: TrackedEndpoints;
  workload: ObservedWorkload;
  source: ObservedSource;
  /** The runtime's Deployment, from the informer's cache. */
  deployment: Deployment | undefined;
}

export interface TrackedBindings {
  wanted: Binding[];
  /** Those that an earlier spec asked for. */
  retired: Binding[];
  /** There are retired bindings, and no pod is left that would bind them again. */
  oldPodsGone: boolean;
}

export interface ObservedBroker {
  health: Health;
  /** Absent unless the topology was declared. */
  depths?: { waiting: number; deadLetters: number };
}

/** What a reconcile read from the store. */
export interface StoreContents extends IndexOverview {
  index: NonNullable<PipelineStatus['index']>;
  budget: PipelineStatus['budget'];
  claim: Claim;
  /** What the store says of each generation's model. It is not trusted, since others can write it. */
  models: ModelRecipe[];
  reports: ReplicaReport[];
  /** The next generation and its indexes are complete, and it has not served before. */
  promotable: boolean;
  manualPromotion: boolean;
  /** What had to be defined again. */
  repaired: string[];
}

export interface ObservedStore {
  health: Health;
  /** Absent if the store could not be read. */
  contents?: StoreContents;
}

export interface ObservedGaps {
  /** Absent if the store could not be read. */
  stored?: { gap: Gap | undefined; checkpoint: number; verify: VerifyStatus | undefined };
  /** Absent if the broker could not be asked. */
  warnings?: Warning[];
}

export interface TrackedEndpoints {
  /** Those that pods may call, and that stay on record. */
  endpoints: Endpoint[];
  /** Of endpoints that the store names and the manifest does not. */
  warnings: Warning[];
}

export interface ObservedWorkload {
  health: Health;
  /** What the pods should be running with. Absent if that was not applied. */
  revision?: string;
}

export interface ObservedSource {
  /** Absent if there is no PostgreSQL source, and nothing is left of one. */
  health?: Health;
  /** Absent keeps `status.source`, and null removes it. */
  status?: SourceStatus | null;
  /** Absent if the database was not checked. The last ones then stand. */
  warnings?: Warning[];
}

export function isBudgetSpent({ budget }: StoreContents, on: 'serving' | 'background'): boolean {
  return !!budget && budget.spentTokens >= budget.tokensPerDay * (on === 'serving' ? 1 : BACKGROUND_SHARE);
}

/** The first in alphabetical order, so that the status does not change with the order of the reports. */
export function findReportedFault(reports: ReplicaReport[], dependency: Dependency): string | undefined {
  return reports.flatMap(({ states }) => states[dependency]?.reason ?? []).sort()[0];
}
