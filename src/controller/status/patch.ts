import { isDeepStrictEqual } from 'node:util';
import type { PipelineStatus } from '../../api/status.js';
import type { KubeClient } from '../../kube/client.js';
import { type PipelineResource, PIPELINES } from '../../kube/kinds.js';

/** A field that is not given keeps its value, and null removes one. */
export type StatusPatch = { [Name in keyof PipelineStatus]?: PipelineStatus[Name] | null };

/** Writes the status if the patch changes it, and resolves to the resource as it then is. Throws KubeError. */
export async function patchStatus(
  kube: KubeClient,
  resource: PipelineResource,
  patch: StatusPatch,
): Promise<PipelineResource> {
  const given = JSON.parse(JSON.stringify(patch)) as StatusPatch;
  const fields = Object.entries({ observedGeneration: -1, ...resource.status, ...given });
  const next = Object.fromEntries(fields.filter(([, value]) => value !== null)) as PipelineStatus;
  if (isDeepStrictEqual(next, resource.status)) return resource;
  // The uid keeps it off a later resource of the same name.
  const { namespace, name, uid } = resource.metadata;
  await kube.apply(PIPELINES, { metadata: { namespace, name, uid }, status: next }, 'status');
  return { ...resource, status: next };
}
