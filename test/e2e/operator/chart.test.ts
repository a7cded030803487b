import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { apiPath, callApi, getObject } from '../../rig/cluster/api.js';
import { IMAGE } from '../../rig/cluster/images.js';
import {
  CHART,
  helm,
  installChart,
  kubectl,
  metricTotal,
  OPERATOR_NAMESPACE,
  operatorPods,
  podMetrics,
  TEST_VALUES,
} from '../../rig/cluster/kubectl.js';
import { until } from '../../rig/system.js';
import { scenario } from '../../support/cluster.js';
import { tempFolder } from '../../support/pipeline.js';

afterAll(() => installChart(TEST_VALUES));

const system = (...args: string[]) => kubectl('-n', OPERATOR_NAMESPACE, ...args);
const noPods = { runtime: { replicas: 0 } };

async function leaders() {
  const pods = await operatorPods();
  const leading = await Promise.all(
    pods.map(async (pod) => metricTotal(await podMetrics(pod), 'rag_operator_leader') === 1),
  );
  return pods.filter((_, index) => leading[index]).map(({ metadata }) => metadata.name);
}

test('of two replicas one leads, gives way when the Lease is taken, and is replaced when its holder is gone', async () => {
  await kubectl(
    'label',
    'namespace',
    OPERATOR_NAMESPACE,
    'pod-security.kubernetes.io/enforce=restricted',
    '--overwrite',
  );
  await installChart({ ...TEST_VALUES, replicas: 2 });
  const { start, edit, ready } = await scenario(noPods);
  await start();
  const [first, ...others] = await leaders();
  expect([(await operatorPods()).length, others]).toEqual([2, []]);

  // As if a leader had been cut off, and its successor had then died without a word.
  await system(
    'patch',
    'lease',
    'rag-operator',
    '--type=merge',
    '-p',
    '{"spec": {"holderIdentity": "dead"}}',
  );
  await until('the old leader to exit', async () =>
    (await callApi(`${apiPath('pods', OPERATOR_NAMESPACE, first)}/log?previous=true`)).includes(
      'could not be renewed',
    ),
  );
  await edit({ suspend: true });
  await ready();
  const [second] = await until('a leader', () => leaders().then((found) => found.length === 1 && found));

  await system('delete', 'pod', second);
  await edit({ suspend: false });
  await ready();
  expect(await until('a leader', () => leaders().then((found) => found.length > 0 && found))).toEqual([
    expect.not.stringMatching(second),
  ]);
});

test('a pipeline whose Secret went while the operator was down still goes', async () => {
  const { start, k, events, remove } = await scenario(noPods);
  await start();
  await installChart({ ...TEST_VALUES, replicas: 0 });
  await until('no operator', async () => (await getObject('pods', OPERATOR_NAMESPACE)).items.length === 0);
  await k('delete', 'secret', 'rabbitmq');
  await Promise.all([remove(), installChart({ ...TEST_VALUES, cleanupTimeoutSeconds: 3 })]);
  expect(await events()).toContainEqual(
    expect.objectContaining({
      reason: 'CleanupAbandoned',
      message: expect.stringContaining('Secret is missing'),
    }),
  );
});

test('with chosen namespaces, it serves those and has no rights in others', async () => {
  const [served, ignored] = [await scenario(noPods), await scenario(noPods)];
  await installChart({ ...TEST_VALUES, watchNamespaces: [served.namespace, 'default'] });
  await until(
    'the old operator to end',
    async () => (await getObject('pods', OPERATOR_NAMESPACE)).items.length === 1,
  );
  await ignored.create();
  await served.start();
  expect(await ignored.status()).toEqual({ observedGeneration: -1 });
  expect(
    await kubectl('get', 'clusterroles', '-l', 'app.kubernetes.io/name=rag-operator', '-o', 'name'),
  ).toBe('');
  await served.remove();
});

test('the CRD is upgraded with the chart, and outlives an uninstall with its resources', async () => {
  const { create, get } = await scenario(noPods);
  await create();
  const next = join(tempFolder(), 'chart');
  cpSync(CHART, next, { recursive: true });
  const crd = join(next, 'files/ragpipelines.yaml');
  writeFileSync(crd, readFileSync(crd, 'utf8').replace('Stop consuming.', 'From the next release.'));
  const image = Object.entries(IMAGE).flatMap(([name, value]) => ['--set', `image.${name}=${value}`]);
  await helm('upgrade', 'rag-operator', next, '-n', OPERATOR_NAMESPACE, ...image);
  expect(await kubectl('get', 'crd', 'ragpipelines.rag-operator.dev', '-o', 'yaml')).toContain(
    'From the next release.',
  );

  await helm('uninstall', 'rag-operator', '-n', OPERATOR_NAMESPACE, '--wait');
  expect((await get('rag', 'items')).metadata.deletionTimestamp).toBeUndefined();
});
