import type { Pipeline } from '../../../api/pipeline.js';
import { parseTableName, type PostgresSpec } from '../../../api/spec/postgres.js';
import type { BrokerAccess } from '../../../broker/connection.js';
import { digest } from '../../../common/digest.js';
import { buildDebeziumFiles } from '../../../debezium/config-files.js';
import { type Deployment, DEPLOYMENTS } from '../../../kube/kinds.js';
import type { PostgresAccess } from '../../../postgres/url.js';
import { assessRollout } from '../../children/assess-rollout.js';
import { buildDebeziumDeployment, type DebeziumPlan } from '../../children/debezium-deployment.js';
import type { ReconcileContext } from '../../context.js';
import type { Health } from '../../status/part-health.js';
import type { CrashDetector } from '../crash-detector.js';
import type { SourceCache } from '../source-cache.js';
import type { InspectedTable } from './inspect-database.js';

export interface DebeziumInputs {
  spec: PostgresSpec;
  access: { postgres: PostgresAccess; broker: BrokerAccess };
  secretsFingerprint: string;
}

/** Throws UserError if Debezium could not be given the settings, so it comes before any slot is made. */
export function planDebezium(
  cache: Pick<SourceCache, 'config'>,
  pipeline: Pipeline,
  { spec, access, secretsFingerprint }: DebeziumInputs,
  slot: string,
  { table, related }: Pick<InspectedTable, 'table' | 'related'>,
): DebeziumPlan {
  const omitted = table.columns.filter(({ generated }) => generated).map(({ name }) => name);
  // Their order must not follow the stage of an edit, or Debezium would restart for nothing.
  const others = related
    .filter((one) => one.table && one.table.oid !== table.oid)
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  const target = {
    table: parseTableName(spec.table),
    prefix: pipeline.metadata.name,
    slot,
    omitted,
    ...(others.length > 0 && {
      related: others.map(({ name, columns }) => ({ ...parseTableName(name), columns })),
    }),
  };
  // Debezium reads the tables' definitions as it starts, so it restarts for one that was made again.
  const oids = others.map((one) => one.table?.oid ?? '');
  // The files, with a trust store among them, are made only when what they derive from has changed.
  const inputs = digest(JSON.stringify([pipeline.spec, target, oids, secretsFingerprint]));
  if (cache.config?.inputs !== inputs) {
    const files = Object.values(buildDebeziumFiles(pipeline, target, access));
    cache.config = { inputs, revision: digest(secretsFingerprint, ...files, ...oids) };
  }
  return { spec: spec.debezium, target, revision: cache.config.revision };
}

/** Undefined while Debezium's first start waits for the consumers. One that already runs is kept current regardless. */
export async function applyDebezium(
  { children, settings }: Pick<ReconcileContext, 'children' | 'settings'>,
  pipeline: Pipeline,
  plan: DebeziumPlan,
  consumersReady: boolean,
): Promise<Deployment | undefined> {
  if (!consumersReady && !children.getCachedDeployment('debezium')) return undefined;
  const metadata = children.buildMetadata('debezium');
  return children.apply(DEPLOYMENTS, buildDebeziumDeployment(metadata, pipeline, plan, settings));
}

export async function assessDebeziumPods(
  { kube, children }: Pick<ReconcileContext, 'kube' | 'children'>,
  crashes: CrashDetector,
  deployment: Deployment,
): Promise<Health> {
  const crash = await crashes.check(kube, await children.listPods('debezium'));
  return crash ?? assessRollout(children, deployment, 'debezium');
}
