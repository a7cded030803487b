import { getApiKeyVariable } from '../../api/environment.js';
import type { Pipeline } from '../../api/pipeline.js';
import type { Endpoint } from '../../api/spec/embedding-endpoints.js';
import { digest } from '../../common/digest.js';
import type { KubeClient } from '../../kube/client.js';
import { readSecretKey, SECRETS } from '../../kube/kinds.js';
import { listSecretReferences, type SecretVariable } from './references.js';

interface FormerKeys {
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
