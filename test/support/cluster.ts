import { randomBytes } from 'node:crypto';
import { connect } from 'amqplib';
import { inject, onTestFinished } from 'vitest';
import { parsePipeline } from '../../src/api/validate.js';
import { Connection } from '../../src/store/client/connection.js';
import { createServerEndpoint } from '../../src/store/client/connect-server.js';
import { apiPath, applyObject, callApi, getObject, type Kind, watchUntil } from '../rig/cluster/api.js';
import { apply, HOST, kubectl, buildSecret } from '../rig/cluster/kubectl.js';
import { API_KEY } from '../rig/embedding-server.js';
import { startProxy } from '../rig/proxy.js';
import { startRagctl } from './cli.js';
import { change } from './messages.js';
import { merged } from './merged.js';
import { mistral, buildResource } from './pipeline.js';
import { openBrokerClient, ownExchange } from './queue.js';

export const rows = (from: number, to: number, options = {}) =>
  Array.from({ length: to - from }, (_, n) =>
    change('c', 10, { id: from + n, title: `row ${from + n}` }, options),
  );

export async function proxyTo(url: string, tls?) {
  const proxy = await startProxy(url, HOST, tls);
  onTestFinished(proxy.stop);
  return proxy;
}

/**
 * A pipeline called `items` in a new namespace at the `restricted` level, with its Secrets, its own database and
 * exchange, and a stand-in for Mistral. Nothing is applied until `create`.
 */
export async function scenario(spec = {}, { brokerUrl = inject('rabbitmqUrl') } = {}) {
  const namespace = `t-${randomBytes(4).toString('hex')}`;
  const [store, provider] = [inject('surrealdb'), await mistral({ host: HOST })];
  const base = {
    source: {
      rabbitmq: {
        urlSecretRef: { name: 'rabbitmq' },
        ...(!spec.source?.postgres && { ...ownExchange(), routingKeys: ['shop.public.items'] }),
      },
    },
    embedding: { ...provider.embedding, apiKeySecretRef: { name: 'mistral' } },
    store: {
      surrealdb: {
        url: store.url,
        credentialsSecretRef: { name: 'surrealdb' },
        namespace: 'cluster',
        database: namespace,
      },
    },
    runtime: { resources: { requests: { cpu: '10m' } } },
  };
  const resource = { ...buildResource(merged(base, spec)), metadata: { namespace, name: 'items' } };
  const pipeline = parsePipeline(resource);

  const labels = { 'pod-security.kubernetes.io/enforce': 'restricted' };
  await applyObject('namespace', {
    apiVersion: 'v1',
    kind: 'Namespace',
    metadata: { name: namespace, labels },
  });
  const setSecret = (name: string, data) => applyObject('secret', buildSecret(namespace, name, data));
  await setSecret('rabbitmq', { url: brokerUrl });
  await setSecret('surrealdb', store.credentials);
  await setSecret('mistral', { apiKey: `${API_KEY}\n` });
  const db = new Connection(
    createServerEndpoint({ ...store, ...pipeline.spec.store.surrealdb, url: store.url }),
  );
  const k = (...args: string[]) => kubectl('-n', namespace, ...args);
  const get = (kind: Kind, name?: string) => getObject(kind, namespace, name);
  const watch = (what: string, check) => watchUntil(what, ['rag', namespace, 'items'], check);
  const status = async () => (await get('rag', 'items')).status;
  onTestFinished(async ({ task }) => {
    if (task.result?.state === 'fail') {
      console.error(await k('get', 'rag,pods', '-o', 'wide').catch(String));
      console.error(
        await k('logs', '--tail=30', '--all-containers', '-l', 'rag-operator.dev/pipeline').catch(String),
      );
    }
    // The namespace stays until the cluster goes, since deleting it takes the API server calls for every kind.
    await Promise.all([db.close(), callApi(apiPath('rag', namespace), { method: 'DELETE' })]);
  });
  const ready = (seconds = 120) => k('wait', '--for=condition=Ready', 'rag/items', `--timeout=${seconds}s`);

  return {
    namespace,
    resource,
    pipeline,
    provider,
    db,
    k,
    get,
    status,
    ready,
    queue: await openBrokerClient(pipeline),
    create: () => apply([resource]),
    start: () => apply([resource]).then(() => ready()),
    edit: (changes) => k('patch', 'rag', 'items', '--type=merge', '-p', JSON.stringify({ spec: changes })),
    setSecret,
    remove: () => k('delete', 'rag', 'items', '--timeout=120s'),
    ragctl: (command: string, ...args: string[]) =>
      startRagctl([...command.split(' '), 'items', '-n', namespace, ...args]).done,
    pods: async () => (await get('pods')).items.filter(({ metadata }) => !metadata.deletionTimestamp),
    events: async () =>
      JSON.parse(
        await callApi(`${apiPath('events', namespace)}?fieldSelector=involvedObject.kind=RagPipeline`),
      ).items,
    tables: async () => Object.keys((await db.query('INFO FOR DB'))[0].tables),

    /** Waits until the status has all of these values. */
    shows: (values) =>
      watch(
        `the status ${JSON.stringify(values)}`,
        ({ status: now }) => Object.entries(values).every(([name, value]) => now?.[name] === value) && now,
      ),

    /** Waits for a condition with that reason, about the latest spec. */
    condition: (type: string, reason: string) =>
      watch(`${type} to be ${reason}`, ({ metadata, status: now }) =>
        now?.conditions?.find(
          (one) =>
            one.type === type && one.reason === reason && one.observedGeneration === metadata.generation,
        ),
      ),
  };
}

export async function queueExists(name: string) {
  const connection = await connect(inject('rabbitmqUrl'));
  const channel = (await connection.createChannel()).on('error', () => {});
  return channel
    .checkQueue(name)
    .then(
      () => true,
      () => false,
    )
    .finally(() => connection.close());
}
