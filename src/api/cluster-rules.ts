import type { Pipeline } from './pipeline.js';
import { getPodSelector } from './resource-names.js';

/** A rule that only a pipeline in a cluster must meet. The API server checks the CEL, and the product the function. */
interface ClusterRule {
  message: string;
  cel: string;
  holds(pipeline: Pipeline): boolean;
}

const MAX_NAME_LENGTH = 59;

export const CLUSTER_RULES: ClusterRule[] = [
  {
    message: `metadata.name: must have no dots and at most ${MAX_NAME_LENGTH} characters, as it names a Service`,
    cel: `size(self.metadata.name) <= ${MAX_NAME_LENGTH} && !self.metadata.name.contains('.')`,
    holds: ({ metadata }) => metadata.name.length <= MAX_NAME_LENGTH && !metadata.name.includes('.'),
  },
  {
    message: 'spec.source.rabbitmq.urlSecretRef: is required',
    cel: 'has(self.spec.source.rabbitmq.urlSecretRef)',
    holds: ({ spec }) => spec.source.rabbitmq.urlSecretRef !== undefined,
  },
  {
    message: 'spec.store.surrealdb.url: is required',
    cel: 'has(self.spec.store.surrealdb.url)',
    holds: ({ spec }) => spec.store.surrealdb.url !== undefined,
  },
  {
    message: 'spec.embedding.apiKeySecretRef: is required for a hosted provider at its public address',
    cel: "self.spec.embedding.provider in ['local', 'none'] || has(self.spec.embedding.apiKeySecretRef) || has(self.spec.embedding.baseUrl)",
    holds: ({ spec: { embedding } }) =>
      ['local', 'none'].includes(embedding.provider) ||
      (embedding.apiKeySecretRef ?? embedding.baseUrl) !== undefined,
  },
  {
    message: 'spec.access: needs jwksUrl or secretRef with issuer',
    cel: '!has(self.spec.access) || !has(self.spec.access.issuer) || has(self.spec.access.jwksUrl) || has(self.spec.access.secretRef)',
    holds: ({ spec: { access } }) =>
      access?.issuer === undefined || (access.jwksUrl ?? access.secretRef) !== undefined,
  },
  {
    message: 'spec.answering.apiKeySecretRef: is required for a provider at its public address',
    cel: '!has(self.spec.answering) || has(self.spec.answering.apiKeySecretRef) || has(self.spec.answering.baseUrl)',
    holds: ({ spec: { answering } }) =>
      !answering || (answering.apiKeySecretRef ?? answering.baseUrl) !== undefined,
  },
];

/** What keeps a valid manifest from running in a cluster. */
export function findClusterFaults(pipeline: Pipeline): string[] {
  const { podLabels = {}, env = [] } = pipeline.spec.runtime;
  return [
    ...CLUSTER_RULES.filter((rule) => !rule.holds(pipeline)).map((rule) => rule.message),
    ...Object.keys(getPodSelector(''))
      .filter((label) => label in podLabels)
      .map((label) => `spec.runtime.podLabels: ${label} is set by the operator`),
    ...env
      .filter(({ name }) => /^RAG_|^(MISTRAL|OPENAI)_API_KEY$/.test(name))
      .map(({ name }) => `spec.runtime.env: ${name} is set by the operator`),
    ...env
      .filter(
        ({ value, valueFrom = {} }) => Object.keys(valueFrom).length + Number(value !== undefined) !== 1,
      )
      .map(({ name }) => `spec.runtime.env: ${name} needs either a value or one source in valueFrom`),
  ];
}
