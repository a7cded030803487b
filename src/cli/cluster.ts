import { UserError } from '../common/errors.js';
import { readJson } from '../common/json.js';
import { Kube } from '../kube/client.js';
import { keyOf, type PipelineResource, PIPELINES } from '../kube/kinds.js';
import { jsonOf, piecesOf } from './answers.js';
import { type PodApi, podApi } from './pod-api.js';
import type { Target, TargetOptions } from './target.js';

export interface ClusterPipeline {
  resource: PipelineResource;
  /** A pod is looked for at the first call. */
  api: (right: 'read' | 'write') => PodApi;
}

/** A pipeline in the kubeconfig's cluster. */
export async function findPipeline(name: string, options: TargetOptions): Promise<ClusterPipeline> {
  const kube = Kube.connect(options);
  const namespace = options.namespace ?? kube.namespace;
  const resource = await kube.get(PIPELINES, { namespace, name });
  if (!resource)
    throw new UserError(
      `there is no RagPipeline "${name}" in the namespace ${namespace}; see kubectl get rag -A`,
    );
  return {
    resource,
    api(right) {
      let api: Promise<PodApi> | undefined;
      return async (path, body) => (await (api ??= podApi(kube, resource, right)))(path, body);
    },
  };
}

export async function clusterTarget(name: string, options: TargetOptions): Promise<Target> {
  const { resource, api } = await findPipeline(name, options);
  const { metadata, status = { observedGeneration: -1 } } = resource;
  const call = api('read');
  return {
    status: () =>
      Promise.resolve({
        name: keyOf(metadata),
        status,
        outdated: status.observedGeneration !== metadata.generation,
      }),
    async search(request) {
      const answer = await call('/v1/search', request);
      return {
        response: await jsonOf(answer),
        ms: Number(/dur=([\d.]+)/.exec(String(answer.headers['server-timing']))?.[1]),
      };
    },
    analyze: async (text) => jsonOf(await call('/v1/analyze', { text })),
    summary: async () => jsonOf(await call('/v1/status')),
    plan: async (spec, sample) =>
      jsonOf(await call('/v1/plan', { spec: readJson(JSON.stringify(spec)), sample })),
    promote: async (generation) =>
      (await jsonOf<{ generation: number }>(await api('write')('/v1/promote', { generation }))).generation,
    async *export() {
      yield* piecesOf(await call('/v1/export'));
    },
  };
}
