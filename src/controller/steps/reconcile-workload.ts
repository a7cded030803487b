import type { Pipeline } from '../../api/pipeline.js';
import { buildRecipe } from '../../api/recipe.js';
import { getWriteSecretName } from '../../api/resource-names.js';
import { toEndpointKey } from '../../api/spec/embedding-endpoints.js';
import { digest } from '../../common/digest.js';
import {
  CONFIG_MAPS,
  DEPLOYMENTS,
  DISRUPTION_BUDGETS,
  NETWORK_POLICIES,
  SERVICES,
} from '../../kube/kinds.js';
import { assessRollout, explainApplyError } from '../children/assess-rollout.js';
import { buildConfigMap, formatRuntimeManifest } from '../children/config-map.js';
import { buildDisruptionBudget } from '../children/disruption-budget.js';
import { buildNetworkPolicy } from '../children/network-policy.js';
import { buildRuntimeDeployment } from '../children/runtime-deployment.js';
import { buildService } from '../children/service.js';
import type { ReconcileContext } from '../context.js';
import type { ObservedState, ObservedWorkload } from '../observed-state.js';
import { resolveFormerKeys } from '../secrets/former-api-keys.js';
import type { ResolvedSecrets } from '../secrets/resolve.js';
import { type Health, toHealth } from '../status/part-health.js';

const NOT_ROLLED_OUT = toHealth(
  'unknown',
  'NotRolledOut',
  'no change reaches the pods until the other conditions are mended',
);

/** Applies the runtime's objects, and says how its pods stand. */
export async function reconcileWorkload(
  { kube, children, settings }: Pick<ReconcileContext, 'kube' | 'children' | 'settings'>,
  pipeline: Pipeline,
  secrets: Pick<ResolvedSecrets, 'complete' | 'missing' | 'fingerprint'>,
  { broker, store, embedding }: Pick<ObservedState, 'broker' | 'store' | 'embedding'>,
): Promise<ObservedWorkload> {
  // Pods that work are not replaced by pods that cannot.
  if (!secrets.complete || isBlocking(broker.health) || isBlocking(store.health))
    return { health: secrets.missing.runtime ?? NOT_ROLLED_OUT };

  const metadata = children.buildMetadata('runtime');
  const own = toEndpointKey(buildRecipe(pipeline.spec).embedding);
  const formerEndpoints = embedding.endpoints.filter((endpoint) => toEndpointKey(endpoint) !== own);
  try {
    const former = await resolveFormerKeys(kube, pipeline, formerEndpoints);
    const revision = digest(
      formatRuntimeManifest(pipeline),
      secrets.fingerprint,
      JSON.stringify(formerEndpoints),
      ...former.fingerprints,
      await children.ensureTokenSecret(metadata),
      await children.ensureTokenSecret({ ...metadata, name: getWriteSecretName(pipeline.metadata.name) }),
    );
    await children.apply(CONFIG_MAPS, buildConfigMap(metadata, pipeline));
    await children.apply(SERVICES, buildService(metadata, pipeline));
    await children.apply(DISRUPTION_BUDGETS, buildDisruptionBudget(metadata, pipeline));
    const policy = buildNetworkPolicy(metadata, pipeline);
    await (policy ? children.apply(NETWORK_POLICIES, policy) : children.remove(NETWORK_POLICIES, metadata));
    const plan = { revision, formerEndpoints, formerKeys: former.variables };
    const deployment = await children.apply(
      DEPLOYMENTS,
      buildRuntimeDeployment(metadata, pipeline, plan, settings),
    );
    return { health: await assessRollout(children, deployment, 'runtime'), revision };
  } catch (error) {
    return { health: explainApplyError(error, 'runtime') };
  }
}

/** A server that is only down holds back no rollout. */
function isBlocking({ state, reason }: Health): boolean {
  return state === 'stalled' || reason === 'StoreTooOld';
}
