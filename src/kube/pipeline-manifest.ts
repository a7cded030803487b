import { type PipelineResource, PIPELINES } from './kinds.js';

/** A resource as a manifest, without what the API server has added. */
export function toManifest({ metadata: { namespace, name }, spec }: PipelineResource): unknown {
  return { apiVersion: PIPELINES.apiVersion, kind: PIPELINES.kind, metadata: { namespace, name }, spec };
}
