// Set-up and polling call the API directly: starting kubectl costs as much CPU as dozens of calls.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { Agent, request } from 'node:https';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { until } from '../system.js';

/** By the names that `kubectl get` takes. */
const KINDS = {
  configmap: ['/api/v1', 'configmaps'],
  deployment: ['/apis/apps/v1', 'deployments'],
  events: ['/api/v1', 'events'],
  namespace: ['/api/v1', 'namespaces'],
  pods: ['/api/v1', 'pods'],
  rag: ['/apis/rag-operator.dev/v1alpha1', 'ragpipelines'],
  secret: ['/api/v1', 'secrets'],
  service: ['/api/v1', 'services'],
};

export type Kind = keyof typeof KINDS;

/** The path of an object, or with no name of its collection. */
export function apiPath(kind: Kind, namespace?: string, name?: string) {
  const [group, plural] = KINDS[kind];
  return [group, namespace && `namespaces/${namespace}`, plural, name].filter(Boolean).join('/');
}

/** The native cluster's user has a token, and kind's a certificate. */
function readKubeconfig() {
  const view = ['config', 'view', '--minify', '--flatten', '-o', 'json'];
  const { clusters, users } = JSON.parse(execFileSync('kubectl', view, { encoding: 'utf8' }));
  const [{ cluster }, { user }] = [clusters[0], users[0]];
  const decode = (data?: string) => data && Buffer.from(data, 'base64');
  const agent = new Agent({
    keepAlive: true,
    ca: decode(cluster['certificate-authority-data']),
    cert: decode(user['client-certificate-data']),
    key: decode(user['client-key-data']),
  });
  return { server: cluster.server, agent, headers: user.token && { authorization: `Bearer ${user.token}` } };
}

let access: ReturnType<typeof readKubeconfig> | undefined;

interface Call {
  method?: string;
  body?: object;
  contentType?: string;
  signal?: AbortSignal;
}

async function send(path: string, { method = 'GET', body, contentType = 'application/json', signal }: Call) {
  const { server, agent, headers } = (access ??= readKubeconfig());
  const options = { method, agent, signal, headers: { ...headers, 'content-type': contentType } };
  const sent = request(server + path, options).on('error', () => {});
  const [response] = (await once(sent.end(body && JSON.stringify(body)), 'response')) as [IncomingMessage];
  const status = response.statusCode!;
  if (status >= 300) throw Object.assign(new Error(`${method} ${path}: ${await text(response)}`), { status });
  return response;
}

/** Resolves to the answer's body. It rejects unless the call succeeded. */
export const callApi = async (path: string, call: Call = {}) => text(await send(path, call));

/** An object, or with no name a list. */
export async function getObject(kind: Kind, namespace?: string, name?: string) {
  return JSON.parse(await callApi(apiPath(kind, namespace, name)));
}

/** Server-side apply. */
export async function applyObject(kind: Kind, object) {
  const path = apiPath(kind, object.metadata.namespace, object.metadata.name);
  const contentType = 'application/apply-patch+yaml';
  await callApi(`${path}?fieldManager=tests&force=true`, { method: 'PATCH', contentType, body: object });
}

/** As `until`, with `check` given the object as it is now, and then each later version, however brief. */
export function watchUntil<T>(
  what: string,
  [kind, namespace, name]: [Kind, string, string],
  check: (object) => T,
  timeoutMs = 120_000,
) {
  const path = `${apiPath(kind, namespace)}?fieldSelector=metadata.name=${name}`;
  const signal = AbortSignal.timeout(timeoutMs);
  async function watch() {
    // With Debian's etcd, a watch that names no version fails until some object of its kind changes.
    const { items, metadata } = JSON.parse(await callApi(path, { signal }));
    const atOnce = items.length > 0 && check(items[0]);
    if (atOnce) return atOnce;
    const response = await send(`${path}&watch=true&resourceVersion=${metadata.resourceVersion}`, { signal });
    try {
      for await (const line of createInterface({ input: response })) {
        const { type, object } = JSON.parse(line);
        const result = ['ADDED', 'MODIFIED'].includes(type) && check(object);
        if (result) return result;
      }
    } finally {
      response.destroy();
    }
  }
  return until(what, watch, timeoutMs);
}
