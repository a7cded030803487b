import { UserError } from '../../common/errors.js';
import { KubeClient } from '../../kube/client.js';
import { type PipelineResource, PIPELINES } from '../../kube/kinds.js';
import { connectToPod, type PodApi } from './pod-api.js';
import type { TargetOptions } from './target.js';

export interface ClusterPipeline {
  resource: PipelineResource;
  /** A client that picks a ready pod at its first call, and stays with it until a call fails. */
  api: (access: 'read' | 'write') => PodApi;
}

/** Looks a pipeline up in the kubeconfig's cluster. Import this file lazily: the Kubernetes client takes a second to load. */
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
    api(access) {
      let api: Promise<PodApi> | undefined;
      return async (path, body) => {
        try {
          return await (
            await (api ??= connectToPod(kube, resource, access))
          )(path, body);
        } catch (error) {
          api = undefined;
          throw error;
        }
      };
    },
  };
}
