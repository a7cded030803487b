import { setTimeout as sleep } from 'node:timers/promises';
import { expect, inject, test } from 'vitest';
import { apply, getJson } from '../../rig/cluster/kubectl.js';
import { until } from '../../rig/system.js';
import { jsonLines } from '../../support/cli.js';
import { proxyTo, rows, scenario } from '../../support/cluster.js';

const names = (pods) => pods.map(({ metadata }) => metadata.name).sort();

test('a Secret that is rotated under load rolls the pods, and nothing is lost', async () => {
  const before = await proxyTo(inject('rabbitmqUrl'));
  const { start, queue, pods, setSecret, ready, shows } = await scenario(
    { runtime: { replicas: 2 } },
    { brokerUrl: before.url },
  );
  await start();
  const old = names(await pods());

  let [sent, loading] = [0, true];
  const load = (async () => {
    for (; loading && sent < 6000; await sleep(100)) await queue.publish(rows(sent, (sent += 5)));
  })();
  await setSecret('rabbitmq', { url: inject('rabbitmqUrl') });
  await until('new pods', async () => !names(await pods()).some((name) => old.includes(name)), 120_000);
  before.down();
  await ready();
  loading = false;
  await load;
  await shows({ documents: sent, chunks: sent, backlog: 0, deadLetters: 0 });
  expect(sent).toBeGreaterThan(0);
});

test('kubectl wait after an edit returns only once the pods run the new spec', async () => {
  const { start, edit, ready, pods, get } = await scenario();
  await start();
  const runtime = {
    podLabels: { team: 'search' },
    podAnnotations: { note: 'edited' },
    resources: { limits: { memory: '1Gi', cpu: 1.5 } },
    nodeSelector: { 'kubernetes.io/os': 'linux' },
    tolerations: [{ key: 'spot', operator: 'Exists' }],
    env: [{ name: 'TZ', value: 'UTC' }],
    volumes: [{ name: 'extra', emptyDir: {} }],
    volumeMounts: [{ name: 'extra', mountPath: '/extra' }],
    imagePullSecrets: [{ name: 'registry' }],
  };
  await edit({ runtime });
  await ready();

  const { metadata, status } = await get('rag', 'items');
  expect([metadata.generation, status.observedGeneration]).toEqual([2, 2]);
  const { nodeSelector, imagePullSecrets } = runtime;
  expect(await pods()).toMatchObject([
    {
      metadata: { labels: runtime.podLabels, annotations: runtime.podAnnotations },
      spec: {
        nodeSelector,
        imagePullSecrets,
        tolerations: expect.arrayContaining(runtime.tolerations),
        volumes: expect.arrayContaining(runtime.volumes),
        containers: [
          {
            resources: { limits: { memory: '1Gi', cpu: '1500m' } },
            env: expect.arrayContaining(runtime.env),
          },
        ],
      },
      status: { containerStatuses: [{ ready: true }] },
    },
  ]);
});

test('drift is repaired: in the queue, a binding, an index, and each child', async () => {
  const { start, queue, db, k, get, ready, shows, edit, namespace } = await scenario({
    runtime: { replicas: 0 },
  });
  await start();
  const arrives = () =>
    until('a message in the queue', async () => (await queue.publish(rows(0, 1)), (await queue.ready()) > 0));

  await queue.channel.unbindQueue(queue.queue, queue.exchange, 'shop.public.items');
  await arrives();
  await queue.channel.deleteQueue(queue.queue);
  await shows({ backlog: 0 });
  await arrives();

  await edit({ runtime: { replicas: 1 } });
  await shows({ documents: 1, dimension: 64 });
  const indexes = async () => (await db.query('INFO FOR TABLE rag_items__g1_vector'))[0].indexes;
  const defined = await indexes();
  await db.queryWithRetry('REMOVE INDEX hash ON rag_items__g1_vector');
  await db.queryWithRetry(
    'DEFINE INDEX OVERWRITE hnsw ON rag_items__g1_vector FIELDS embedding HNSW DIMENSION 64 M 4',
  );
  await until('both indexes', async () => JSON.stringify(await indexes()) === JSON.stringify(defined));

  await k('scale', 'deployment/rag-items', '--replicas=0');
  await until('the replicas', async () => (await get('deployment', 'rag-items')).spec.replicas === 1);
  await k('patch', 'configmap', 'rag-items', '-p', '{"data": {"pipeline.json": "spoilt"}}');
  await until(
    'the manifest',
    async () => (await get('configmap', 'rag-items')).data['pipeline.json'] !== 'spoilt',
  );

  const children = ['deployment', 'service', 'configmap', 'pdb', 'secret'].map((kind) => `${kind}/rag-items`);
  await k('delete', '--wait=false', ...children);
  const { items } = await until('the children', () => getJson('-n', namespace, ...children));
  expect(items.map(({ metadata }) => metadata.ownerReferences[0].kind)).toEqual(
    children.map(() => 'RagPipeline'),
  );
  await ready();
  await queue.publish(rows(1, 2));
  await shows({ documents: 2 });
});

test('a setting that cannot be applied is reported, and the pods that work are kept', async () => {
  const { start, edit, condition, pods, ready, queue, shows } = await scenario();
  await start();
  const working = names(await pods());

  for (const [changes, undo, reason, message] of [
    [
      { source: { rabbitmq: { singleActiveConsumer: true } } },
      { source: { rabbitmq: { singleActiveConsumer: null } } },
      'TopologyConflict',
      /x-single-active-consumer.*drain and delete/,
    ],
    [
      { document: { template: '{{title' } },
      { document: { template: null } },
      'InvalidSpec',
      /spec.document.template/,
    ],
    [
      { runtime: { affinity: { nodeAfinity: {} } } },
      { runtime: { affinity: null } },
      'InvalidPodSettings',
      /nodeAfinity/,
    ],
  ]) {
    await edit(changes);
    expect((await condition('Stalled', reason)).message).toMatch(message);
    expect((await condition('Ready', reason)).status).toBe('False');
    await edit(undo);
    await ready();
  }
  expect(names(await pods())).toEqual(working);

  await edit({ runtime: { nodeSelector: { disk: 'none-has-this' } } });
  expect((await condition('RuntimeReady', 'Unschedulable')).message).toContain('selector');
  await queue.publish(rows(0, 1));
  await shows({ documents: 1 });
});

test('a routing key that leaves the spec is unbound', async () => {
  const { start, edit, ready, queue, status, shows, ragctl } = await scenario();
  await start();
  await edit({ source: { rabbitmq: { routingKeys: ['shop.public.other'] } } });
  await ready();
  await until('the old key to leave the record', async () => (await status()).bindings.length === 1);
  await queue.publish([...rows(0, 1), ...rows(1, 2, { table: 'other' })]);
  await shows({ documents: 1, backlog: 0 });
  expect(jsonLines((await ragctl('export')).stdout)).toMatchObject([{ table: 'shop.public.other' }]);
});

test('while suspended the queue fills and search answers; scaling rolls no pod', async () => {
  const { start, queue, shows, edit, condition, ragctl, ready, pods, k } = await scenario();
  await start();
  await queue.publish(rows(0, 1));
  await shows({ documents: 1 });

  await edit({ suspend: true });
  await condition('Ready', 'Suspended');
  await until('no consumer', async () => (await queue.consumers()) === 0);
  await queue.publish(rows(1, 4));
  await shows({ documents: 1, backlog: 3 });
  expect((await ragctl('search', 'row')).stdout).toContain('row 0');

  await edit({ suspend: false });
  await ready();
  await shows({ documents: 4, backlog: 0 });
  const [first] = names(await pods());
  await k('scale', 'rag/items', '--replicas=2');
  await shows({ replicas: 2, readyReplicas: 2 });
  expect(names(await pods())).toContain(first);
});

test("an object that has a child's name is not taken over", async () => {
  const { create, condition, namespace, get, k, ready } = await scenario({ runtime: { replicas: 0 } });
  await apply([
    {
      apiVersion: 'v1',
      kind: 'ConfigMap',
      metadata: { namespace, name: 'rag-items' },
      data: { mine: 'yes' },
    },
  ]);
  await create();
  expect((await condition('RuntimeReady', 'NameTaken')).message).toContain(
    'the ConfigMap rag-items belongs to something else',
  );
  expect((await get('configmap', 'rag-items')).data).toEqual({ mine: 'yes' });
  await k('delete', 'configmap', 'rag-items');
  await ready();
});
