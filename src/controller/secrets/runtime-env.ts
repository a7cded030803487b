import type { Pipeline } from '../../api/pipeline.js';
import { digest } from '../../common/digest.js';
import type { KubeClient } from '../../kube/client.js';
import { CONFIG_MAPS, type ConfigMap, type Kind, type Secret, SECRETS } from '../../kube/kinds.js';
import { type Health, toHealth } from '../status/part-health.js';

interface ResolvedEnv {
  /** The first value that a pod could not start without. */
  missing?: Health;
  /** One for each value, salted with its object's uid. */
  fingerprints: string[];
}

/** Reads the Secrets and ConfigMaps that `spec.runtime.env` names. Their values go no further than a digest. */
export async function resolveRuntimeEnv(
  kube: Pick<KubeClient, 'get'>,
  { metadata: { namespace }, spec }: Pipeline,
): Promise<ResolvedEnv> {
  const resolved: ResolvedEnv = { fingerprints: [] };
  const objects = new Map<string, Secret | ConfigMap | undefined>();
  for (const { name: variable, valueFrom } of spec.runtime.env ?? []) {
    const ref = valueFrom?.secretKeyRef ?? valueFrom?.configMapKeyRef;
    if (!ref) continue;
    const kind: Kind<Secret | ConfigMap> = valueFrom?.secretKeyRef ? SECRETS : CONFIG_MAPS;
    const { name, key, optional } = ref;
    const what = `the ${kind.kind} "${name}"`;
    if (!objects.has(what)) objects.set(what, await kube.get(kind, { namespace, name }));
    const object = objects.get(what);
    const value = object?.data && Object.hasOwn(object.data, key) ? object.data[key] : undefined;

    resolved.fingerprints.push(value === undefined ? '' : digest(object?.metadata.uid ?? '', value));
    if (value !== undefined || optional) continue;
    const fault = object ? `has no key "${key}"; add it` : `is not in the namespace ${namespace}; create it`;
    resolved.missing ??= toHealth(
      'failing',
      `${kind.kind}Missing`,
      `${what} ${fault}, or change ${variable} in spec.runtime.env`,
    );
  }
  return resolved;
}
