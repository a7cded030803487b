import { setTimeout as sleep } from 'node:timers/promises';
import { expect, inject, test } from 'vitest';
import { callApi, getObject } from '../../rig/cluster/api.js';
import {
  addUnrelatedSecrets,
  apply,
  kubectl,
  metricTotal,
  OPERATOR_NAMESPACE,
  operatorPods,
  podMetrics,
} from '../../rig/cluster/kubectl.js';
import { until } from '../../rig/system.js';
import { proxyTo, rows, scenario } from '../../support/cluster.js';

async function apiCalls(verbs: string, resources: string) {
  const wanted = (labels) => new RegExp(`resource="(${resources})".*verb="(${verbs})"`).test(labels);
  return metricTotal(await callApi('/metrics'), 'apiserver_request_total', wanted);
}
const writes = () =>
  apiCalls(
    'POST|PUT|PATCH|APPLY|DELETE',
    'ragpipelines|deployments|configmaps|services|poddisruptionbudgets|networkpolicies|secrets',
  );
const reconciles = async () =>
  metricTotal(await podMetrics((await operatorPods())[0]), 'rag_reconciles_total');

async function afterReconciles(count: number) {
  const target = (await reconciles()) + count;
  await until(`${count} reconciles`, async () => (await reconciles()) >= target);
}

test('an idle pipeline causes no API writes, and a moving DLQ one a look at most', async () => {
  await until(
    'earlier tests to be cleared away',
    async () => {
      const lists = await Promise.all([getObject('rag'), getObject('deployment'), getObject('pods')]);
      return lists
        .flatMap(({ items }) => items)
        .every(({ metadata }) => !metadata.namespace.startsWith('t-'));
    },
    180_000,
  );
  expect((await getObject('rag')).items).toEqual([]);
  const { start, queue, shows, events, status } = await scenario();
  await start();
  await queue.publish(rows(0, 3));
  await shows({ documents: 3, backlog: 0 });
  await until('the index to settle', async () => (await status()).index.state === 'Ready');

  const [idle, before] = [
    await writes(),
    { events: await events(), conditions: (await status()).conditions },
  ];
  expect(idle).toBeGreaterThan(0);
  await afterReconciles(4);
  expect(await writes()).toBe(idle);

  const looks = await reconciles();
  for (let sent = 0; sent < 100; sent++, await sleep(80))
    await queue.publish([{ routingKey: 'shop.public.items', body: 'poison' }]);
  await shows({ deadLetters: 100, backlog: 0 });
  const written = (await writes()) - idle;
  expect(written).toBeLessThanOrEqual((await reconciles()) - looks + 1);
  expect(written).toBeLessThan(20);
  expect({ events: await events(), conditions: (await status()).conditions }).toEqual(before);
});

test('thousands of unrelated Secrets are never read', async () => {
  const { start, namespace } = await scenario({ runtime: { replicas: 0 } });
  await addUnrelatedSecrets(namespace, 2000);
  const reads = () => apiCalls('GET|LIST|WATCH', 'secrets');
  const before = await reads();
  await kubectl('-n', OPERATOR_NAMESPACE, 'delete', 'pods', '--all');
  await start();
  expect((await reads()) - before).toBeLessThan(200);

  const can = (verb) =>
    kubectl(
      'auth',
      'can-i',
      verb,
      'secrets',
      '-A',
      `--as=system:serviceaccount:${OPERATOR_NAMESPACE}:rag-operator`,
    ).then(
      () => true,
      () => false,
    );
  expect(await Promise.all(['get', 'list', 'watch', 'delete'].map(can))).toEqual([true, false, false, false]);
});

test('a broker that never answers delays no other pipeline', async () => {
  const silent = await proxyTo(inject('rabbitmqUrl'));
  silent.stall();
  const stuck = await scenario({ runtime: { replicas: 0 } }, { brokerUrl: silent.url });
  const healthy = await scenario({ runtime: { replicas: 0 } });
  // More of them than the operator works on at once.
  const names = Array.from({ length: 11 }, (_, n) => `stuck-${n}`);
  await apply(names.map((name) => ({ ...stuck.resource, metadata: { name, namespace: stuck.namespace } })));
  await healthy.start();
  // The healthy one was done while the first attempts at all the others were still hanging.
  expect((await stuck.get('rag')).items.map(({ status }) => status.observedGeneration)).toEqual(
    names.map(() => -1),
  );
  await until('a status', async () => /no answer within/.test(JSON.stringify(await stuck.get('rag'))));
  await until('the report', async () => /no answer within/.test(await stuck.k('get', 'rag', '-o', 'wide')));
});
