import { ENV, readAccess, trimSecret } from '../../api/environment.js';
import type { Pipeline } from '../../api/pipeline.js';
import type { BrokerAccess } from '../../broker/connection.js';
import { digest } from '../../common/digest.js';
import type { KubeClient } from '../../kube/client.js';
import { readSecretKey, SECRETS } from '../../kube/kinds.js';
import type { PostgresAccess } from '../../postgres/url.js';
import type { ServerAccess } from '../../store/client/connect-server.js';
import { type Health, type Part, toHealth } from '../status/part-health.js';
import { isForDebezium, listSecretReferences, type SecretReference } from './references.js';
import { resolveRuntimeEnv } from './runtime-env.js';

export interface ResolvedSecrets {
  broker?: BrokerAccess;
  store?: ServerAccess;
  postgres?: PostgresAccess;
  /** By the part that cannot work without it. */
  missing: Partial<Record<Part, Health>>;
  /** Nothing is missing. */
  complete: boolean;
  /** Changes with any value. It is salted with the Secrets' uids, so it is no help in guessing one. */
  fingerprint: string;
  /** The same, of the Secrets that Debezium uses, which another API key must not restart. */
  sourceFingerprint: string;
}

/** Reads a pipeline's Secrets, from its own namespace alone. They are fetched by name, never listed or watched. */
export async function resolveSecrets(kube: KubeClient, pipeline: Pipeline): Promise<ResolvedSecrets> {
  const { namespace } = pipeline.metadata;
  const references = listSecretReferences(pipeline);
  const names = [...new Set(references.map(({ name }) => name))];
  const found = await Promise.all(names.map((name) => kube.get(SECRETS, { namespace, name })));

  const values = new Map<string, string>();
  const missing: ResolvedSecrets['missing'] = {};
  for (const { part, field, variable, name, key, optional } of references) {
    const secret = found[names.indexOf(name)];
    const value = trimSecret(secret && readSecretKey(secret, key));
    const fault = secret
      ? `has no value for the key "${key}"; add it`
      : `is not in the namespace ${namespace}; create it`;
    if (value !== undefined) values.set(variable, value);
    else if (!optional)
      missing[part] ??= toHealth(
        'failing',
        'SecretMissing',
        `the Secret "${name}" ${fault}, or change ${field}`,
      );
  }

  const runtimeEnv = await resolveRuntimeEnv(kube, pipeline);
  if (runtimeEnv.missing) missing.runtime = runtimeEnv.missing;

  const computeFingerprint = (some: SecretReference[]): string =>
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
    complete: Object.keys(missing).length === 0,
    fingerprint: digest(computeFingerprint(references), ...runtimeEnv.fingerprints),
    sourceFingerprint: computeFingerprint(references.filter(isForDebezium)),
  };
}
