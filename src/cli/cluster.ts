import { type IncomingMessage, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { secretValue } from '../api/environment.js';
import { childNameOf, RUNTIME_PORT, selectorOf, TOKEN_KEY } from '../api/names.js';
import { messageOf, UserError } from '../common/errors.js';
import { type Value, writeJson } from '../common/json.js';
import { withTimeout } from '../common/time.js';
import { Kube } from '../kube/client.js';
import {
  keyOf,
  labelSelector,
  type PipelineResource,
  PIPELINES,
  PODS,
  SECRETS,
  secretText,
} from '../kube/kinds.js';
import { portForward } from '../kube/port-forward.js';
import type { SearchResponse } from '../search/request.js';
import type { Target, TargetOptions } from './target.js';

const ANSWER_WITHIN_MS = 120_000;

/** A pipeline in the kubeconfig's cluster. Its pods are reached by port-forward, with the token that the operator made. */
export async function clusterTarget(name: string, options: TargetOptions): Promise<Target> {
  const kube = Kube.connect(options);
  const namespace = options.namespace ?? kube.namespace;
  const resource = await kube.get(PIPELINES, { namespace, name });
  if (!resource)
    throw new UserError(
      `there is no RagPipeline "${name}" in the namespace ${namespace}; see kubectl get rag -A`,
    );
  const { metadata, status = { observedGeneration: -1 } } = resource;

  return {
    status: () =>
      Promise.resolve({
        name: keyOf(metadata),
        status,
        outdated: status.observedGeneration !== metadata.generation,
      }),
    async search({ filter = null, ...search }) {
      const response = await call(kube, resource, '/v1/search', { ...search, filter });
      return JSON.parse(await text(response)) as SearchResponse;
    },
    async *export() {
      const response = await call(kube, resource, '/v1/export');
      try {
        yield* response.setEncoding('utf8') as AsyncIterable<string>;
      } catch (error) {
        throw new UserError(`the export was cut short: ${messageOf(error)}`);
      }
    },
  };
}

async function call(
  kube: Kube,
  { metadata: { namespace, name } }: PipelineResource,
  path: string,
  body?: Value,
): Promise<IncomingMessage> {
  const { items } = await kube.list(PODS, { namespace, labelSelector: labelSelector(selectorOf(name)) });
  const pod = items.find(
    ({ metadata, status }) =>
      !metadata.deletionTimestamp &&
      status?.conditions?.some((one) => one.type === 'Ready' && one.status === 'True'),
  );
  if (!pod)
    throw new UserError(`the pipeline has no ready pod; ragctl status ${name} -n ${namespace} says why`);
  const secret = await kube.get(SECRETS, { namespace, name: childNameOf(name) });
  const token = secretValue(secret && secretText(secret, TOKEN_KEY));
  if (!token)
    throw new UserError(
      `the Secret ${childNameOf(name)} with the API's token is missing; is the operator running?`,
    );

  const connection = await portForward(kube, pod.metadata, RUNTIME_PORT);
  const answer = new Promise<IncomingMessage>((resolve, reject) => {
    const options = {
      path,
      method: body ? 'POST' : 'GET',
      headers: { authorization: `Bearer ${token}` },
      createConnection: () => connection,
    };
    request(options, resolve)
      .on('error', reject)
      .end(body && writeJson(body));
  });
  const response = await withTimeout(answer, ANSWER_WITHIN_MS).catch((error: unknown) => {
    throw new UserError(`the pod ${pod.metadata.name} did not answer: ${messageOf(error)}`);
  });
  if (response.statusCode !== 200)
    throw new UserError((JSON.parse(await text(response)) as { error: string }).error);
  return response;
}
