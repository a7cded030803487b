import { type Endpoint, toEndpointKey } from '../../api/spec/endpoints.js';
import { getWriteSecretName } from '../../api/resource-names.js';
import type { Pipeline } from '../../api/pipeline.js';
import { buildRecipe } from '../../api/recipe.js';
import { digest } from '../../common/digest.js';
import {
  CONFIG_MAPS,
  DEPLOYMENTS,
  DISRUPTION_BUDGETS,
  type PipelineResource,
  SERVICES,
} from '../../kube/kinds.js';
import { applyChild, ensureTokenSecret } from '../children/apply.js';
import { buildConfigMap, formatRuntimeManifest } from '../children/config-map.js';
import { buildRuntimeDeployment } from '../children/runtime-deployment.js';
import { buildDisruptionBudget } from '../children/disruption-budget.js';
import { buildChildMetadata } from '../children/metadata.js';
import { buildService } from '../children/service.js';
import type { ControllerContext } from '../context.js';
import type { PipelineCache } from '../pipeline-cache.js';
import { resolveFormerKeys } from '../secrets/resolve.js';
import type { Health } from '../status/health.js';
import { explainApplyError, assessRollout } from '../children/rollout.js';

export interface ObservedWorkload {
  health: Health;
  /** What the pods should be running with. Absent if that was not applied. */
  revision?: string;
}

/** Applies the runtime's objects, and says how its pods stand. */
export async function reconcileWorkload(
  context: ControllerContext,
  resource: PipelineResource,
  pipeline: Pipeline,
  { secretsFingerprint, endpoints }: { secretsFingerprint: string; endpoints: Endpoint[] },
  memory: PipelineCache,
): Promise<ObservedWorkload> {
  const metadata = buildChildMetadata(resource);
  const own = toEndpointKey(buildRecipe(pipeline.spec).embedding);
  const formerEndpoints = endpoints.filter((endpoint) => toEndpointKey(endpoint) !== own);
  try {
    const former = await resolveFormerKeys(context.kube, pipeline, formerEndpoints);
    const revision = digest(
      formatRuntimeManifest(pipeline),
      secretsFingerprint,
      JSON.stringify(formerEndpoints),
      ...former.fingerprints,
      await ensureTokenSecret(context, metadata),
      await ensureTokenSecret(context, { ...metadata, name: getWriteSecretName(pipeline.metadata.name) }),
    );
    await applyChild(context, memory, CONFIG_MAPS, buildConfigMap(metadata, pipeline));
    await applyChild(context, memory, SERVICES, buildService(metadata, pipeline));
    await applyChild(context, memory, DISRUPTION_BUDGETS, buildDisruptionBudget(metadata, pipeline));
    const deployment = await applyChild(
      context,
      memory,
      DEPLOYMENTS,
      buildRuntimeDeployment(
        metadata,
        pipeline,
        { revision, formerEndpoints, formerKeys: former.variables },
        context.settings,
      ),
    );
    return { health: await assessRollout(context, resource, deployment, 'runtime'), revision };
  } catch (error) {
    return { health: explainApplyError(error, 'runtime') };
  }
}
