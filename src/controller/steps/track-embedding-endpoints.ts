import { type Pipeline, pipelineSchema } from '../../api/pipeline.js';
import { buildRecipe, type ModelRecipe } from '../../api/recipe.js';
import { dedupeEndpoints, type Endpoint, toEndpointKey } from '../../api/spec/embedding-endpoints.js';
import { explainRefusedEndpoint, isAllowedEndpoint } from '../../embedding/model-credentials.js';
import { CONFIG_MAPS, type PipelineResource } from '../../kube/kinds.js';
import type { ChildClient } from '../children/client.js';
import { MANIFEST_FILE } from '../children/config-map.js';
import { buildChildMetadata } from '../children/metadata.js';
import type { TrackedEndpoints } from '../observed-state.js';

/**
 * The embedding endpoints that this resource's manifest names, or has named. Nothing in it comes from the store.
 * It must be in the status before the spec is declared there, or a second edit could lose it.
 */
export function collectEndpoints(
  children: Pick<ChildClient, 'cached'>,
  resource: PipelineResource,
  pipeline: Pipeline,
): Endpoint[] {
  const recorded = resource.status?.embeddingEndpoints ?? readRolledOutEndpoints(children, resource);
  return dedupeEndpoints([...recorded, ...listManifestEndpoints(pipeline)]);
}

/**
 * Forgets the endpoints that no generation uses, unless the store is in doubt: it could not be read, so that
 * `stored` is absent, or it names another endpoint and may yet be put right.
 */
export function pruneEndpoints(
  recorded: Endpoint[],
  pipeline: Pipeline,
  stored: ModelRecipe[] | undefined,
): TrackedEndpoints {
  if (!stored) return { endpoints: recorded, warnings: [] };
  const used = new Set([...stored, ...listManifestEndpoints(pipeline)].map(toEndpointKey));
  const messages = new Set(
    stored.filter((model) => !isAllowedEndpoint(model, recorded)).map(explainRefusedEndpoint),
  );
  return {
    endpoints:
      messages.size > 0 ? recorded : recorded.filter((endpoint) => used.has(toEndpointKey(endpoint))),
    warnings: [...messages].sort().map((message) => ({ reason: 'UnnamedEndpoint', message })),
  };
}

function listManifestEndpoints({ spec }: Pipeline): Endpoint[] {
  const { formerEndpoints = [] } = spec.embedding;
  return dedupeEndpoints([buildRecipe(spec).embedding, ...formerEndpoints]);
}

/** A release that kept no record left one earlier manifest at most: the one that it last gave the pods. */
function readRolledOutEndpoints(
  children: Pick<ChildClient, 'cached'>,
  resource: PipelineResource,
): Endpoint[] {
  const { metadata, data } = children.cached(CONFIG_MAPS, buildChildMetadata(resource)) ?? {};
  if (!metadata?.ownerReferences?.some(({ uid }) => uid === resource.metadata.uid)) return [];
  try {
    return listManifestEndpoints(pipelineSchema.parse(JSON.parse(data?.[MANIFEST_FILE] ?? '')));
  } catch {
    return [];
  }
}
