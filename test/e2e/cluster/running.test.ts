import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { selfSigned } from '../../rig/certificate.js';
import { HOST, kubectl, OPERATOR_NAMESPACE } from '../../rig/cluster/kubectl.js';
import { API_KEY } from '../../rig/embedding-server.js';
import { startPrometheus } from '../../rig/prometheus.js';
import { ROOT, until } from '../../rig/system.js';
import { captureMessages, CAPTURES, expectTable, specOfCapture } from '../../support/captures.js';
import { jsonLines, launch } from '../../support/cli.js';
import { proxyTo, rows, scenario } from '../../support/cluster.js';
import { tempFolder } from '../../support/pipeline.js';
import { createRandom } from '../../support/random.js';
import { createRuntime, search, take } from '../../support/runtime.js';

/** Posts from a pod to a Service's address, as an application would. */
async function postInCluster(url: string, token: string, body) {
  const script = `const [url, token, body] = process.argv.slice(1);
    fetch(url, { method: 'POST', headers: { authorization: 'Bearer ' + token }, body }).then((reply) => reply.text()).then(console.log)`;
  const command = ['/usr/local/bin/node', '-e', script, '--', url, token, JSON.stringify(body)];
  return JSON.parse(
    await kubectl('-n', OPERATOR_NAMESPACE, 'exec', 'deployment/rag-operator', '--', ...command),
  );
}

test('apply, wait, publish a capture, and find it through the Service and ragctl', async () => {
  const [capture] = CAPTURES;
  const { start, queue, shows, get, k, ragctl, namespace } = await scenario({
    ...specOfCapture(capture),
    runtime: { replicas: 2 },
  });
  await start();
  await queue.publish(captureMessages(capture.file));
  const status = await shows({ documents: 9, backlog: 0, deadLetters: 0 });
  expect(status).toMatchObject({
    dimension: 64,
    incompleteDocuments: 0,
    readyReplicas: 2,
    searchUrl: `http://rag-items.${namespace}.svc:8080/v1/search`,
  });
  expect(status.conditions.map(({ type, status: holds }) => `${type}=${holds}`).sort()).toEqual(
    ['BrokerReady', 'EmbeddingReady', 'GenerationReady', 'Ready', 'RuntimeReady', 'StoreReady'].map(
      (type) => `${type}=True`,
    ),
  );

  const url = `http://${(await get('service', 'rag-items')).spec.clusterIP}:8080/v1/search`;
  const token = Buffer.from((await get('secret', status.tokenSecret)).data.token, 'base64').toString();
  expect((await postInCluster(url, token, { query: 'rain jacket' })).hits[0]).toMatchObject({ id: '2' });
  expect(await postInCluster(url, 'wrong', { query: 'rain jacket' })).toEqual({
    error: expect.stringContaining('token'),
  });

  expect(JSON.parse((await ragctl('search', 'kettle', '-o', 'json')).stdout).hits[0].id).toBe('3');
  expect(await ragctl('search', 'kettle', '--filter', '{"colour": 1}')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('"colour" is not in'),
  });
  expectTable(jsonLines((await ragctl('export')).stdout), capture);

  const plugins = tempFolder();
  writeFileSync(join(plugins, 'kubectl-rag'), `#!/bin/sh\nexec node '${ROOT}dist/cli/main.js' "$@"`, {
    mode: 0o755,
  });
  const plugin = await launch('kubectl', ['rag', 'status', 'items', '-n', namespace], {
    env: { PATH: `${plugins}:${process.env.PATH}` },
  }).done;
  expect(plugin.stdout).toMatch(/Documents +9\n[^]*Ready +True/);

  await queue.publish([{ routingKey: capture.topic, body: 'poison' }]);
  await shows({ deadLetters: 1, backlog: 0 });
  expect(await k('get', 'rag')).toMatch(
    /NAME +READY +DOCUMENTS +BACKLOG +DLQ +INDEX +AGE\nitems +True +9 +0 +1 +(Ready|Merging) /,
  );

  const { stdout: dead } = await ragctl('dlq export');
  expect(jsonLines(dead)).toMatchObject([{ topic: capture.topic, body: 'poison' }]);
  writeFileSync(join(plugins, 'dead.jsonl'), dead);
  await ragctl('publish', '--input-format', 'messages', '--input', join(plugins, 'dead.jsonl'));
  await shows({ deadLetters: 2 });
  expect((await ragctl('dlq purge', '--yes')).stdout).toBe('Purged 2 dead letters.\n');
});

test('a real Prometheus scrapes the operator and the runtime', async () => {
  const { start, queue, namespace } = await scenario();
  await start();
  await queue.publish(rows(0, 3));

  const { valueOf } = await startPrometheus(namespace);
  await until(
    'the figures',
    async () => (await valueOf(`rag_pipeline_documents{pipeline_namespace="${namespace}"}`)) === 3,
  );
  await until('the events', async () => (await valueOf('rag_events_total{outcome="applied"}')) === 3);
  expect([await valueOf('sum(up)'), await valueOf('rag_operator_leader')]).toEqual([2, 1]);
});

test('an index that was removed is built again, and the status shows how far', async () => {
  const { start, pipeline, db, status, shows, ready, events } = await scenario({
    embedding: { provider: 'none' },
    runtime: { replicas: 0 },
  });
  await start();
  const [runtime, random] = [createRuntime(pipeline, { db }), createRandom(1)];
  const word = () => `${random.below(5000)}`.replace(/\d/g, (digit) => 'bcdfghjklm'[digit]);
  const text = () => Array.from({ length: 150 }, word).join(' ');
  await take(runtime, rows(0, 5));
  await shows({ documents: 5 });

  // These make the build take a while. They are added once the index has gone, since indexing them costs as much again.
  const filler = Array.from({ length: 5000 }, (_, at) => ({
    id: [`filler ${at}`, ''],
    text: '',
    terms: text(),
  }));
  await db.queryWithRetry(
    'BEGIN; REMOVE INDEX terms ON rag_items__g1_text; INSERT INTO rag_items__g1_text $filler RETURN NONE; COMMIT',
    { filler },
  );
  const building = await until('progress', () => status().then((now) => now.index.progress > 0 && now));
  expect(building.index).toEqual({
    state: 'Building',
    progress: building.index.progress,
    summary: `Building ${building.index.progress}%`,
  });
  expect(building.conditions).toContainEqual(
    expect.objectContaining({ type: 'Ready', status: 'False', reason: 'IndexBuilding' }),
  );
  await ready();
  expect((await status()).index.progress).toBeUndefined();
  expect(await search(runtime, 'row')).toHaveLength(5);
  expect(await events()).toContainEqual(
    expect.objectContaining({ reason: 'Repaired', message: expect.stringContaining('g1_text.terms') }),
  );
});

test('amqps and wss work with a private authority, and say so when it is not given', async () => {
  const tls = selfSigned(HOST);
  const [broker, store] = [
    await proxyTo(inject('rabbitmqUrl'), tls),
    await proxyTo(inject('surrealdb').url, tls),
  ];
  const { create, condition, setSecret, edit, ready, queue, shows } = await scenario(
    { store: { surrealdb: { url: store.url } } },
    { brokerUrl: broker.url },
  );

  await create();
  expect((await condition('BrokerReady', 'BrokerUnavailable')).message).toContain(
    'set spec.source.rabbitmq.caSecretRef',
  );
  expect((await condition('StoreReady', 'StoreUnavailable')).message).toContain(
    'set spec.store.surrealdb.caSecretRef',
  );
  await setSecret('authority', { 'ca.crt': tls.cert });
  const caSecretRef = { name: 'authority' };
  await edit({ source: { rabbitmq: { caSecretRef } }, store: { surrealdb: { caSecretRef } } });
  await ready();
  await queue.publish(rows(0, 2));
  await shows({ documents: 2 });
});

test('each wrong or missing credential is named with its fix, and none is shown anywhere', async () => {
  const { create, condition, setSecret, ready, k, pods, namespace } = await scenario(
    {},
    { brokerUrl: inject('rabbitmqUrl').replace('broker-password', 'hunter2') },
  );
  await k('delete', 'secret', 'mistral');
  await setSecret('surrealdb', { username: 'root', password: 'hunter2' });
  const shown = [];
  const look = async () => shown.push(await k('get', 'rag,events,configmaps,deployments,pods', '-o', 'yaml'));

  await create();
  expect((await condition('BrokerReady', 'BrokerUnavailable')).message).toMatch(
    /user name or password.*urlSecretRef/,
  );
  expect((await condition('StoreReady', 'StoreUnavailable')).message).toContain('refused the credentials');
  expect((await condition('EmbeddingReady', 'SecretMissing')).message).toContain(
    `the Secret "mistral" is not in the namespace ${namespace}; create it`,
  );
  await look();

  await setSecret('rabbitmq', { url: inject('rabbitmqUrl') });
  await setSecret('surrealdb', inject('surrealdb').credentials);
  await setSecret('mistral', { apiKey: 'hunter2' });
  expect((await condition('EmbeddingReady', 'ProviderUnavailable')).message).toContain(
    'the API key is wrong',
  );
  await look();
  shown.push(await k('logs', 'deployment/rag-items'));

  await setSecret('mistral', { apiKey: API_KEY });
  await ready();
  await look();
  const [{ metadata, spec }] = await pods();
  shown.push(
    await kubectl('-n', OPERATOR_NAMESPACE, 'logs', 'deployment/rag-operator'),
    await kubectl(
      'get',
      '--raw',
      `/api/v1/namespaces/${OPERATOR_NAMESPACE}/services/rag-operator:http/proxy/metrics`,
    ),
    await kubectl('get', '--raw', `/api/v1/namespaces/${namespace}/pods/${metadata.name}:8080/proxy/metrics`),
  );
  expect(shown.join()).not.toMatch(new RegExp(`hunter2|broker-password|store-password|${API_KEY}`));
  expect(spec.volumes.map(({ name }) => name)).toEqual(['rag-config', 'rag-scratch']);
});
