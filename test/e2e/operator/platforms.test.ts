import { afterAll, expect, onTestFinished, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import {
  CHART,
  getJson,
  helm,
  HOST,
  installChart,
  kubectl,
  OPERATOR_NAMESPACE,
  operatorPods,
  TEST_VALUES,
} from '../../rig/cluster/kubectl.js';
import { ASSIGNED_ID, imitateOpenShift } from '../../rig/cluster/openshift.js';
import { until } from '../../rig/system.js';
import { startTunnel } from '../../rig/tunnel.js';
import { startRagctl } from '../../support/cli.js';
import { following } from '../../support/postgres-scenario.js';

afterAll(() => installChart(TEST_VALUES));

test("the chart's security contexts can be set, and keep their other fields", async () => {
  const values = ['podSecurityContext.runAsUser=7', 'securityContext.readOnlyRootFilesystem=false'];
  const { spec } = parseAllDocuments(await helm('template', CHART, '--set', values.join()))
    .map((document) => document.toJS())
    .find(({ kind }) => kind === 'Deployment').spec.template;
  expect([spec.securityContext, spec.containers[0].securityContext]).toEqual([
    { runAsUser: 7, runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } },
    { readOnlyRootFilesystem: false, allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } },
  ]);
});

test('where the platform assigns IDs and the API is behind a proxy, all pods are admitted and work', async () => {
  const undo = await imitateOpenShift();
  onTestFinished(undo);
  const world = await following(5);
  await kubectl(
    'label',
    'namespace',
    world.namespace,
    OPERATOR_NAMESPACE,
    'scc=restricted-v2',
    '--overwrite',
  );
  // The operator that is running found no OpenShift at its start, so it gives fixed IDs.
  await world.create();
  expect((await world.condition('RuntimeReady', 'PodsRefused')).message).toContain('not in the range');

  const server = await kubectl('config', 'view', '--minify', '-o', 'jsonpath={.clusters[0].cluster.server}');
  const alias = `${(await getJson('service', 'kubernetes', '-n', 'default')).spec.clusterIP}:443`;
  const tunnel = await startTunnel(server, { host: HOST, alias });
  onTestFinished(tunnel.stop);
  await installChart({ ...TEST_VALUES, env: [{ name: 'HTTPS_PROXY', value: tunnel.url }] });
  await world.ready(240);
  await world.shows({ documents: 5 });
  await until('the old operator to end', async () => (await operatorPods()).length === 1);

  const pods = [...(await operatorPods()), ...(await world.pods())];
  expect(pods.map(({ spec }) => spec.securityContext.runAsUser)).toEqual(Array(3).fill(ASSIGNED_ID));
  expect(tunnel.asked.map(({ target }) => target)).toContain(alias);

  const env = { HTTPS_PROXY: tunnel.url, NO_PROXY: '', no_proxy: '' };
  expect(await startRagctl(['verify', 'items', '-n', world.namespace], { env }).done).toMatchObject({
    status: 0,
  });
  // A server on loopback, as kind's is, is never proxied.
  expect(tunnel.asked.some(({ target }) => target !== alias)).toBe(!server.includes('//127.0.0.1'));
  await world.remove();
});
