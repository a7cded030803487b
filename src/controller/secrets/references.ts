import { API_KEY_VARIABLES, ENV, getApiKeyVariable } from '../../api/environment.js';
import type { Pipeline } from '../../api/pipeline.js';
import type { Part } from '../status/part-health.js';

/** One key of one Secret, and the variable in which the runtime gets it. */
export interface SecretReference {
  part: Part;
  field: string;
  variable: string;
  name: string;
  key: string;
  /** A pod starts without it. */
  optional?: true;
}

export type SecretVariable = Pick<SecretReference, 'variable' | 'name' | 'key' | 'optional'>;

/** Every Secret key that the spec names, outside `spec.runtime.env`. */
export function listSecretReferences({ spec }: Pipeline): SecretReference[] {
  const { rabbitmq, postgres } = spec.source;
  const { credentialsSecretRef: login, caSecretRef } = spec.store.surrealdb;
  const { provider, apiKeySecretRef } = spec.embedding;
  const chatKey = spec.answering?.apiKeySecretRef;
  const references: [Part, string, string | undefined, Omit<SecretVariable, 'variable'> | undefined][] = [
    ['broker', 'source.rabbitmq.urlSecretRef', ENV.brokerUrl, rabbitmq.urlSecretRef],
    ['broker', 'source.rabbitmq.caSecretRef', ENV.brokerCa, rabbitmq.caSecretRef],
    ['source', 'source.postgres.urlSecretRef', ENV.postgresUrl, postgres?.urlSecretRef],
    ['source', 'source.postgres.caSecretRef', ENV.postgresCa, postgres?.caSecretRef],
    [
      'store',
      'store.surrealdb.credentialsSecretRef',
      ENV.storeUsername,
      login && { ...login, key: 'username' },
    ],
    [
      'store',
      'store.surrealdb.credentialsSecretRef',
      ENV.storePassword,
      login && { ...login, key: 'password' },
    ],
    ['store', 'store.surrealdb.caSecretRef', ENV.storeCa, caSecretRef],
    [
      'embedding',
      'embedding.apiKeySecretRef',
      API_KEY_VARIABLES[provider] && apiKeySecretRef && getApiKeyVariable(apiKeySecretRef),
      apiKeySecretRef,
    ],
    ['embedding', 'embedding.caSecretRef', ENV.embeddingCa, spec.embedding.caSecretRef],
    ['runtime', 'access.secretRef', ENV.jwtSecret, spec.access?.secretRef],
    // Without it only answers fail.
    ['runtime', 'answering.apiKeySecretRef', ENV.answeringKey, chatKey && { ...chatKey, optional: true }],
  ];
  return references.flatMap(([part, field, variable, ref]) =>
    variable && ref ? [{ part, field: `spec.${field}`, variable, ...ref }] : [],
  );
}

export function isForDebezium({ part }: SecretReference): boolean {
  return part === 'broker' || part === 'source';
}
