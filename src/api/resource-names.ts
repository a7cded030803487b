import { GROUP, type Pipeline } from './pipeline.js';
import { listRelatedTables, resolveRelations } from './relations.js';
import { parseTableName } from './spec/postgres.js';

/** A pipeline's identity. A resource that is applied again under it is the same pipeline. */
export function getPipelineId({ metadata }: Pipeline): string {
  return `${metadata.namespace}/${metadata.name}`;
}

export function getTablePrefix({ metadata, spec }: Pipeline): string {
  return spec.store.surrealdb.tablePrefix ?? `rag_${metadata.name.replace(/[-.]/g, '_')}`;
}

export interface QueueNames {
  queue: string;
  deadLetterExchange: string;
  deadLetterQueue: string;
  /** Where the pipeline's own Debezium publishes, if it has one. */
  sourceExchange: string;
  /** A second route to the queue. RabbitMQ deletes it with the queue. */
  spareExchange: string;
  /** Bound to the events' exchange. RabbitMQ deletes it with that. */
  sentinelExchange: string;
}

/** A namespace holds no dot and the kind comes first, so two pipelines never share a name. */
export function getQueueNames({ metadata }: Pipeline): QueueNames {
  const suffix = `${metadata.namespace}.${metadata.name}`;
  return {
    queue: `rag.${suffix}`,
    deadLetterExchange: `rag-dlx.${suffix}`,
    deadLetterQueue: `rag-dlq.${suffix}`,
    sourceExchange: `rag-source.${suffix}`,
    spareExchange: `rag.${suffix}:spare`,
    sentinelExchange: `rag.${suffix}:sentinel`,
  };
}

/** Debezium's topic for the table, which is the documents' `table` too. The pipeline's name is its prefix. */
export function getTopic({ metadata }: Pipeline, table: string): string {
  const { schema, name } = parseTableName(table);
  return `${metadata.name}.${schema}.${name}`;
}

/** What the pipeline's queue is bound to. */
export function getRouting(pipeline: Pipeline): { exchange: string; routingKeys: string[] } {
  const { postgres, rabbitmq } = pipeline.spec.source;
  if (!postgres) return { exchange: rabbitmq.exchange, routingKeys: rabbitmq.routingKeys };
  const related = listRelatedTables(resolveRelations(pipeline.spec)).map(({ name }) => name);
  return {
    exchange: getQueueNames(pipeline).sourceExchange,
    routingKeys: [...new Set([postgres.table, ...related].map((table) => getTopic(pipeline, table)))],
  };
}

/** The name of a pipeline's ConfigMap, token Secret, Deployment, Service and PodDisruptionBudget. */
export function getChildName(pipelineName: string): string {
  return `rag-${pipelineName}`;
}

/** The Secret with the token for writes. A pipeline's name has no dot, so this cannot clash with another pipeline's. */
export function getWriteSecretName(pipelineName: string): string {
  return `${getChildName(pipelineName)}.write`;
}

/** It does not start like `getChildName`, so it cannot clash with another pipeline's Deployment. */
export function getDebeziumName(pipelineName: string): string {
  return `debezium-${getChildName(pipelineName)}`;
}

export const RUNTIME_PORT = 8080;
export const TOKEN_KEY = 'token';

export type PodKind = 'runtime' | 'debezium';

/** The labels that pick out a pipeline's pods. They cannot change, since a Deployment's selector cannot. */
export function getPodSelector(pipelineName: string, kind: PodKind = 'runtime'): Record<string, string> {
  return { 'app.kubernetes.io/name': `rag-${kind}`, [PIPELINE_LABEL]: pipelineName };
}

export const PIPELINE_LABEL = `${GROUP}/pipeline`;

/** The annotation with which a user says that the changes missed up to a time have been sent again. */
export const RESENT_ANNOTATION = `${GROUP}/resent`;
