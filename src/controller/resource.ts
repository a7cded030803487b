import { type PipelineResource, PIPELINES } from '../kube/kinds.js';

/** A resource as a manifest, without what the API server has added. */
export function manifestOf({ metadata: { namespace, name }, spec }: PipelineResource): unknown {
  return { apiVersion: PIPELINES.apiVersion, kind: PIPELINES.kind, metadata: { namespace, name }, spec };
}
