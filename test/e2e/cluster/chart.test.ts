import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { CHART, getJson, helm, OPERATOR_NAMESPACE } from '../../rig/cluster/kubectl.js';
import { scenario } from '../../support/cluster.js';

test('the chart lints, refuses an unknown value, and offers ServiceMonitors that match the Services', async () => {
  expect(await helm('lint', '--strict', CHART)).toContain('0 chart(s) failed');
  await expect(helm('template', CHART, '--set', 'replica=2')).rejects.toThrow('replica');

  const world = await scenario({ runtime: { replicas: 0 } });
  await world.start();
  const rendered = await helm('template', 'rag-operator', CHART, '--set', 'serviceMonitor.enabled=true');
  const monitors = parseAllDocuments(rendered)
    .map((document) => document.toJS())
    .filter(({ kind }) => kind === 'ServiceMonitor');
  const services = [
    await getJson('service', 'rag-operator', '-n', OPERATOR_NAMESPACE),
    await world.get('service', 'rag-items'),
  ];
  expect(services).toMatchObject(
    monitors.map(({ spec }) => ({
      metadata: { labels: spec.selector.matchLabels },
      spec: { ports: [{ name: spec.endpoints[0].port }] },
    })),
  );
});
