import type { Endpoint } from '../../api/spec/endpoints.js';
import { readAccess, API_KEY_VARIABLES, ENV, getApiKeyVariable, trimSecret } from '../../api/environment.js';
import type { Pipeline } from '../../api/pipeline.js';
import type { BrokerAccess } from '../../broker/connection.js';
import { digest } from '../../common/digest.js';
import type { KubeClient } from '../../kube/client.js';
import { SECRETS, readSecretKey } from '../../kube/kinds.js';
import type { PostgresAccess } from '../../postgres/errors.js';
import type { ServerAccess } from '../../store/client/connect-server.js';
import { resolveRuntimeEnv } from './runtime-env.js';
import { type Part, type Health, toHealth } from '../status/health.js';

/** One key of one Secret, and the variable in which the runtime gets it. */
export interface SecretReference {
  part: Part;
  field: string;
  variable: string;
  name: string;
  key: string;
}

/** A pod starts without an `optional` one. */
export type SecretVariable = Pick<SecretReference, 'variable' | 'name' | 'key'> & { optional?: true };

export function listSecretReferences({ spec }: Pipeline): SecretReference[] {
  const { rabbitmq, postgres } = spec.source;
  const { credentialsSecretRef: login, caSecretRef } = spec.store.surrealdb;
  const { provider, apiKeySecretRef } = spec.embedding;
  const uses: [Part, string, string | undefined, { name: string; key: string } | undefined][] = [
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
  ];
  return uses.flatMap(([part, field, variable, ref]) =>
    variable && ref ? [{ part, field: `spec.${field}`, variable, ...ref }] : [],
  );
}

export function isForDebezium({ part }: SecretReference): boolean {
  return part === 'broker' || part === 'source';
}

export interface ResolvedSecrets {
  broker?: BrokerAccess;
  store?: ServerAccess;
  postgres?: PostgresAccess;
  missing: Partial<Record<Part, Health>>;
  /** Changes with any value. It is salted with the Secrets' uids, so it is no help in guessing one. */
  fingerprint: string;
  /** The same, of the Secrets that Debezium uses, which another API key must not restart. */
  sourceFingerprint: string;
}

/** Reads a pipeline's Secrets, from its own namespace alone. They are fetched by name, never listed or watched. */
export async function resolveSecrets(kube: KubeClient, pipeline: Pipeline): Promise<ResolvedSecrets> {
  const { namespace } = pipeline.metadata;
  const uses = listSecretReferences(pipeline);
  const names = [...new Set(uses.map(({ name }) => name))];
  const found = await Promise.all(names.map((name) => kube.get(SECRETS, { namespace, name })));

  const values = new Map<string, string>();
  const missing: ResolvedSecrets['missing'] = {};
  for (const { part, field, variable, name, key } of uses) {
    const secret = found[names.indexOf(name)];
    const value = trimSecret(secret && readSecretKey(secret, key));
    const fault = secret
      ? `has no value for the key "${key}"; add it`
      : `is not in the namespace ${namespace}; create it`;
    if (value === undefined)
      missing[part] ??= toHealth(
        'failing',
        'SecretMissing',
        `the Secret "${name}" ${fault}, or change ${field}`,
      );
    else values.set(variable, value);
  }

  const added = await resolveRuntimeEnv(kube, pipeline);
  if (added.missing) missing.runtime = added.missing;

  const fingerprintOf = (some: SecretReference[]): string =>
    digest(
      JSON.stringify(
        some.map(({ name, variable }) => [found[names.indexOf(name)]?.metadata.uid, values.get(variable)]),
      ),
    );
  const env = Object.fromEntries(values);
  const { url, ...scope } = pipeline.spec.store.surrealdb;
  const [username, password] = [values.get(ENV.storeUsername), values.get(ENV.storePassword)];
  const credentials = username && password ? { username, password } : undefined;
  return {
    broker: missing.broker ? undefined : readAccess(env, 'broker'),
    postgres: missing.source ? undefined : readAccess(env, 'postgres'),
    store: url && !missing.store ? { ...scope, url, credentials, ca: values.get(ENV.storeCa) } : undefined,
    missing,
    fingerprint: digest(fingerprintOf(uses), ...added.fingerprints),
    sourceFingerprint: fingerprintOf(uses.filter(isForDebezium)),
  };
}

export interface FormerKeys {
  variables: SecretVariable[];
  fingerprints: string[];
}

/** The API keys of endpoints that the spec has left behind. One that is gone must not hold up its successor. */
export async function resolveFormerKeys(
  kube: KubeClient,
  pipeline: Pipeline,
  endpoints: Endpoint[],
): Promise<FormerKeys> {
  const refs = new Map(
    endpoints.flatMap(({ apiKeySecretRef: ref }) => (ref ? [[getApiKeyVariable(ref), ref] as const] : [])),
  );
  for (const { variable } of listSecretReferences(pipeline)) refs.delete(variable);
  const variables = [...refs].map(([variable, ref]): SecretVariable => ({
    variable,
    ...ref,
    optional: true,
  }));
  const fingerprints = await Promise.all(
    variables.map(async ({ name, key }) => {
      const secret = await kube.get(SECRETS, { namespace: pipeline.metadata.namespace, name });
      return digest(secret?.metadata.uid ?? '', (secret && readSecretKey(secret, key)) ?? '');
    }),
  );
  return { variables, fingerprints };
}
