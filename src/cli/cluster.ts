import { messageOf, UserError } from '../common/errors.js';
import { Kube } from '../kube/client.js';
import { keyOf, PIPELINES } from '../kube/kinds.js';
import { jsonOf, type PodApi, podApi } from './pod-api.js';
import type { Target, TargetOptions } from './target.js';

/** A pipeline in the kubeconfig's cluster. */
export async function clusterTarget(name: string, options: TargetOptions): Promise<Target> {
  const kube = Kube.connect(options);
  const namespace = options.namespace ?? kube.namespace;
  const resource = await kube.get(PIPELINES, { namespace, name });
  if (!resource)
    throw new UserError(
      `there is no RagPipeline "${name}" in the namespace ${namespace}; see kubectl get rag -A`,
    );
  const { metadata, status = { observedGeneration: -1 } } = resource;
  let api: Promise<PodApi> | undefined;
  const call: PodApi = async (path, body) => (await (api ??= podApi(kube, resource, 'read')))(path, body);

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
    async *export() {
      const response = await call('/v1/export');
      try {
        yield* response.setEncoding('utf8') as AsyncIterable<string>;
      } catch (error) {
        throw new UserError(`the export was cut short: ${messageOf(error)}`);
      }
    },
  };
}
