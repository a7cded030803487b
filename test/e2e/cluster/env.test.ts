import { expect, test } from 'vitest';
import { until } from '../../rig/system.js';
import { argoHealth } from '../../support/argocd.js';
import { scenario } from '../../support/cluster.js';

test('a variable from a Secret is waited for, shown nowhere, and followed when it is rotated', async () => {
  const env = [
    { name: 'HF_TOKEN', valueFrom: { secretKeyRef: { name: 'hub', key: 'token' } } },
    { name: 'TZ', valueFrom: { configMapKeyRef: { name: 'zone', key: 'name' } } },
    { name: 'EXTRA', valueFrom: { secretKeyRef: { name: 'absent', key: 'any', optional: true } } },
    { name: 'NODE_NAME', valueFrom: { fieldRef: { fieldPath: 'spec.nodeName' } } },
  ];
  const { create, condition, setSecret, ready, get, k } = await scenario({ runtime: { env } });
  const health = async () => argoHealth(await get('rag', 'items'));
  await create();
  expect((await condition('RuntimeReady', 'SecretMissing')).message).toMatch(
    /"hub".*HF_TOKEN in spec.runtime.env/,
  );
  expect((await health()).status).toBe('Progressing');

  // The fault is made older, so that the test need not wait.
  const degraded = await until('Degraded', async () => {
    const at = (await get('rag', 'items')).status.conditions.findIndex(({ type }) => type === 'Degraded');
    const aged = {
      op: 'replace',
      path: `/status/conditions/${at}/lastTransitionTime`,
      value: '2020-01-01T00:00:00Z',
    };
    await k('patch', 'rag', 'items', '--subresource=status', '--type=json', '-p', JSON.stringify([aged]));
    return health().then((now) => now.status === 'Degraded' && now);
  });
  expect(degraded.message).toContain('the Secret "hub"');

  await setSecret('hub', { token: 'hidden-one' });
  await condition('RuntimeReady', 'ConfigMapMissing');
  await k('create', 'configmap', 'zone', '--from-literal=name=UTC');
  await ready();
  expect((await health()).status).toBe('Healthy');
  const { metadata, spec } = await get('deployment', 'rag-items');
  expect(spec.template.spec.containers[0].env).toEqual(
    expect.arrayContaining([...env.slice(0, 3), { name: 'RAG_SECRET_VARIABLES', value: 'HF_TOKEN,EXTRA' }]),
  );

  await setSecret('hub', { token: 'hidden-two' });
  await until(
    'a rollout',
    async () => (await get('deployment', 'rag-items')).metadata.generation > metadata.generation,
  );
  expect(await k('get', 'rag,events,configmaps,deployments,pods', '-o', 'yaml')).not.toContain('hidden-');
});
