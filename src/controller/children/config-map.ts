import { isDeepStrictEqual } from 'node:util';
import type { Pipeline } from '../../api/pipeline.js';
import { verifySchema } from '../../api/spec/verify.js';
import type { ConfigMap, Metadata } from '../../kube/kinds.js';

export const MANIFEST_FILE = 'pipeline.json';

/** The manifest that the runtime reads. It leaves out what only the operator acts on, so that scaling rolls no pod. */
export function formatRuntimeManifest({
  apiVersion,
  kind,
  metadata: { namespace, name },
  spec,
}: Pipeline): string {
  const used = {
    ...spec,
    source: omitNewDefaults(spec.source),
    embedding: { ...spec.embedding, formerEndpoints: undefined },
    runtime: { batch: spec.runtime.batch, settleSeconds: spec.runtime.settleSeconds },
    access: spec.access && { ...spec.access, networkPolicy: undefined },
    generations: undefined,
    deletionPolicy: undefined,
  };
  return JSON.stringify({ apiVersion, kind, metadata: { namespace, name }, spec: used }, null, 2);
}

/** A pod of the last release may restart during an upgrade, and refuses a field that it does not know. */
function omitNewDefaults(source: Pipeline['spec']['source']): object {
  const { postgres } = source;
  return isDeepStrictEqual(postgres?.verify, verifySchema.parse({}))
    ? { ...source, postgres: { ...postgres, verify: undefined } }
    : source;
}

export function buildConfigMap(metadata: Metadata, pipeline: Pipeline): ConfigMap {
  return { metadata, data: { [MANIFEST_FILE]: formatRuntimeManifest(pipeline) } };
}
