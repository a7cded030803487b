import { trimSecret } from '../../api/environment.js';
import type { SourceStatus } from '../../api/status.js';
import type { KubeClient } from '../../kube/client.js';
import { readSecretKey, SECRETS } from '../../kube/kinds.js';
import type { PostgresAccess } from '../../postgres/url.js';

/** The database's credentials, from the Secrets that the status names. The spec may be invalid, or no longer name them. */
export async function readPostgresAccess(
  kube: KubeClient,
  namespace: string,
  { urlSecretRef, caSecretRef }: SourceStatus,
): Promise<PostgresAccess | undefined> {
  const read = async ({ name, key }: SourceStatus['urlSecretRef']): Promise<string | undefined> => {
    const secret = await kube.get(SECRETS, { namespace, name });
    return trimSecret(secret && readSecretKey(secret, key));
  };
  const [url, ca] = await Promise.all([read(urlSecretRef), caSecretRef && read(caSecretRef)]);
  return url === undefined || (caSecretRef && ca === undefined) ? undefined : { url, ca };
}
