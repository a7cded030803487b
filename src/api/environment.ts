import { UserError } from '../common/errors.js';
import type { ProviderName } from './spec/embedding.js';

/** The environment variables that give a runtime its credentials, and other values that are not in its manifest. */
export const ENV = {
  brokerUrl: 'RAG_RABBITMQ_URL',
  brokerCa: 'RAG_RABBITMQ_CA',
  storeUsername: 'RAG_SURREALDB_USERNAME',
  storePassword: 'RAG_SURREALDB_PASSWORD',
  storeCa: 'RAG_SURREALDB_CA',
  postgresUrl: 'RAG_POSTGRES_URL',
  postgresCa: 'RAG_POSTGRES_CA',
  embeddingCa: 'RAG_EMBEDDING_CA',
  apiToken: 'RAG_API_TOKEN',
  apiWriteToken: 'RAG_API_WRITE_TOKEN',
  jwtSecret: 'RAG_JWT_SECRET',
  answeringKey: 'RAG_ANSWERING_API_KEY',
  revision: 'RAG_REVISION',
  formerEndpoints: 'RAG_FORMER_ENDPOINTS',
  secretVariables: 'RAG_SECRET_VARIABLES',
} as const;

export const API_KEY_VARIABLES: Partial<Record<ProviderName, string>> = {
  mistral: 'MISTRAL_API_KEY',
  openai: 'OPENAI_API_KEY',
};

/** The variable for one Secret's API key, since two generations may have two keys. A Secret's name has no "_". */
export function getApiKeyVariable({ name, key }: { name: string; key: string }): string {
  return `RAG_KEY_${name}_${key}`;
}

/** Undefined if empty. A value that was pasted into a Secret often ends in a newline. */
export function trimSecret(text: string | undefined): string | undefined {
  const value = text?.replace(/[\r\n]+$/, '');
  return value === '' ? undefined : value;
}

/** Hiding a shorter value, such as "1" or "true", would garble every message and protect nothing. */
const SHORTEST_SECRET = 6;

/** What `spec.runtime.env` took from Secrets, for `redact`: each value, and each line of one, the longest first. */
export function readSecretValues(env: NodeJS.ProcessEnv): string[] {
  const values = (env[ENV.secretVariables]?.split(',') ?? []).map((name) => env[name] ?? '');
  const parts = values.flatMap((value) => [value, ...value.split('\n')]).map((part) => part.trim());
  return [...new Set(parts)]
    .filter((part) => part.length >= SHORTEST_SECRET)
    .sort((a, b) => b.length - a.length);
}

/** A server's URL and CA certificate, from their variables. Undefined without the URL. */
export function readAccess(
  env: Record<string, string | undefined>,
  server: 'broker' | 'postgres',
): { url: string; ca?: string } | undefined {
  const url = trimSecret(env[ENV[`${server}Url`]]);
  return url === undefined ? undefined : { url, ca: trimSecret(env[ENV[`${server}Ca`]]) };
}

export function requireAccess(
  env: NodeJS.ProcessEnv,
  server: 'broker' | 'postgres',
): { url: string; ca?: string } {
  const access = readAccess(env, server);
  if (access) return access;
  const kind = server === 'broker' ? "the broker's amqp:// or amqps://" : "the database's postgresql://";
  throw new UserError(`${ENV[`${server}Url`]} is not set; it takes ${kind} URL`);
}
