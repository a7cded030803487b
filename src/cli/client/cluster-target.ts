import { UserError } from '../../common/errors.js';
import { readJson } from '../../common/json.js';
import { KubeClient } from '../../kube/client.js';
import { toObjectKey, type PipelineResource, PIPELINES } from '../../kube/kinds.js';
import { readJsonBody, readTextBody } from './pod-responses.js';
import { type PodApi, connectToPod } from './pod-api.js';
import type { Target, TargetOptions } from './target.js';

export interface ClusterPipeline {
  resource: PipelineResource;
  /** A pod is looked for at the first call. */
  api: (right: 'read' | 'write') => PodApi;
}

/** A pipeline in the kubeconfig's cluster. */
export async function findPipeline(name: string, options: TargetOptions): Promise<ClusterPipeline> {
  const kube = KubeClient.connect(options);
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
      return async (path, body) => (await (api ??= connectToPod(kube, resource, right)))(path, body);
    },
  };
}

export async function openClusterTarget(name: string, options: TargetOptions): Promise<Target> {
  const { resource, api } = await findPipeline(name, options);
  const { metadata, status = { observedGeneration: -1 } } = resource;
  const call = api('read');
  return {
    status: () =>
      Promise.resolve({
        name: toObjectKey(metadata),
        status,
        outdated: status.observedGeneration !== metadata.generation,
      }),
    async search(request) {
      const answer = await call('/v1/search', request);
      return {
        response: await readJsonBody(answer),
        ms: Number(/dur=([\d.]+)/.exec(String(answer.headers['server-timing']))?.[1]),
      };
    },
    analyze: async (text) => readJsonBody(await call('/v1/analyze', { text })),
    summary: async () => readJsonBody(await call('/v1/status')),
    plan: async (spec, sample) =>
      readJsonBody(await call('/v1/plan', { spec: readJson(JSON.stringify(spec)), sample })),
    promote: async (generation) =>
      (await readJsonBody<{ generation: number }>(await api('write')('/v1/promote', { generation })))
        .generation,
    async *export() {
      yield* readTextBody(await call('/v1/export'));
    },
  };
}
