import { type IncomingMessage, request } from 'node:http';
import { trimSecret } from '../../api/environment.js';
import {
  getChildName,
  getPodSelector,
  getWriteSecretName,
  RUNTIME_PORT,
  TOKEN_KEY,
} from '../../api/resource-names.js';
import { describeError, UserError } from '../../common/errors.js';
import { type Value, writeJson } from '../../common/json.js';
import { withTimeout } from '../../common/time.js';
import type { KubeClient } from '../../kube/client.js';
import {
  formatLabelSelector,
  type PipelineResource,
  PODS,
  readSecretKey,
  SECRETS,
} from '../../kube/kinds.js';
import { portForward } from '../../kube/port-forward.js';
import { readJsonBody, retryWhileBusy } from './pod-responses.js';

const ANSWER_WITHIN_MS = 120_000;

type Body = Record<string, Value | undefined>;

/** Calls a route: with a body by POST, and else by GET. Throws UserError unless it succeeds. */
export type PodApi = (path: string, body?: Body) => Promise<IncomingMessage>;

/** One ready pod's API, by port-forward, with a token that the operator made. */
export async function connectToPod(
  kube: KubeClient,
  { metadata: { namespace, name } }: PipelineResource,
  access: 'read' | 'write',
): Promise<PodApi> {
  const { items } = await kube.list(PODS, {
    namespace,
    labelSelector: formatLabelSelector(getPodSelector(name)),
  });
  const pod = items.find(
    ({ metadata, status }) =>
      !metadata.deletionTimestamp &&
      status?.conditions?.some((one) => one.type === 'Ready' && one.status === 'True'),
  );
  if (!pod)
    throw new UserError(`the pipeline has no ready pod; ragctl status ${name} -n ${namespace} says why`);
  const secretName = access === 'read' ? getChildName(name) : getWriteSecretName(name);
  const secret = await kube.get(SECRETS, { namespace, name: secretName });
  const token = trimSecret(secret && readSecretKey(secret, TOKEN_KEY));
  if (!token)
    throw new UserError(`the Secret ${secretName} with the API's token is missing; is the operator running?`);

  const send: PodApi = async (path, body) => {
    const connection = await portForward(kube, pod.metadata, RUNTIME_PORT);
    const answer = new Promise<IncomingMessage>((resolve, reject) => {
      const options = {
        path,
        method: body ? 'POST' : 'GET',
        headers: { authorization: `Bearer ${token}` },
        createConnection: () => connection,
      };
      const given = Object.entries(body ?? {}).filter(
        (entry): entry is [string, Value] => entry[1] !== undefined,
      );
      request(options, resolve)
        .on('error', reject)
        .end(body && writeJson(Object.fromEntries(given)));
    });
    return withTimeout(answer, ANSWER_WITHIN_MS).catch((error: unknown) => {
      throw new UserError(`the pod ${pod.metadata.name} did not answer: ${describeError(error)}`);
    });
  };
  return async (path, body) => {
    const response = await retryWhileBusy(() => send(path, body));
    if ((response.statusCode ?? 0) >= 300)
      throw new UserError((await readJsonBody<{ error: string }>(response)).error);
    return response;
  };
}
