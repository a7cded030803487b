import { expect, onTestFinished, test } from 'vitest';
import { KubeClient } from '../../../src/kube/client.js';
import { Informer } from '../../../src/kube/informer.js';
import { apply, kubectl } from '../../rig/cluster/kubectl.js';
import { startProxy } from '../../rig/proxy.js';
import { until } from '../../rig/system.js';
import { recordingLog } from '../../support/pipeline.js';

const KIND = { apiVersion: 'rig.example/v1', kind: 'Marble', plural: 'marbles' };

function defineKind(description: string) {
  const version = {
    name: 'v1',
    served: true,
    storage: true,
    schema: { openAPIV3Schema: { type: 'object', description } },
  };
  const spec = {
    group: 'rig.example',
    scope: 'Namespaced',
    names: { kind: KIND.kind, plural: KIND.plural },
    versions: [version],
  };
  return apply([
    {
      apiVersion: 'apiextensions.k8s.io/v1',
      kind: 'CustomResourceDefinition',
      metadata: { name: 'marbles.rig.example' },
      spec,
    },
  ]);
}

test('a watch of the real API server survives a cut, silence and 410', async () => {
  await defineKind('first');
  const direct = KubeClient.connect();
  const add = (name) => until(name, () => direct.create(KIND, { metadata: { namespace: 'default', name } }));
  await add('listed');

  const kube = KubeClient.connect();
  const cluster = kube.config.getCurrentCluster();
  const proxy = await startProxy(cluster.server, new URL(cluster.server).hostname);
  cluster.server = proxy.url;
  const [stop, log, seen] = [new AbortController(), recordingLog(), []];
  onTestFinished(() => (stop.abort(), proxy.stop()));
  const changed = (before, after) =>
    seen.push(after ? `+${after.metadata.name}` : `-${before.metadata.name}`);
  await new Informer(kube, KIND, { scopes: [{}], changed, log, watchSeconds: 4 }).start(stop.signal);
  const sees = (change) => until(change, () => seen.includes(change));

  proxy.down();
  await add('during-cut');
  proxy.up();
  await sees('+during-cut');

  proxy.stall();
  await add('during-silence');
  await until('the silence to be noticed', () => log.lines.join().includes('no answer within'));
  proxy.up();
  await sees('+during-silence');

  // A changed definition makes the server start the kind's history afresh.
  proxy.down();
  await kubectl('delete', 'marbles', 'listed');
  await defineKind('second');
  await add('after-reset');
  proxy.up();
  await sees('-listed');
  await sees('+after-reset');
  expect(log.lines.join()).toContain('"status":410');
  expect(seen).toHaveLength(5);
});
