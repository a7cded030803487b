import { type PipelineResource, PIPELINES } from './kinds.js';
import { restoreConditionNulls } from './restore-nulls.js';

/** A resource as a manifest, without what the API server has added. */
export function toManifest(resource: PipelineResource): unknown {
  const [{ namespace, name }, spec] = [resource.metadata, restoreConditionNulls(resource)];
  return { apiVersion: PIPELINES.apiVersion, kind: PIPELINES.kind, metadata: { namespace, name }, spec };
}
