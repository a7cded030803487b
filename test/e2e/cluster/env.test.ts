import { expect, test } from 'vitest';
import { until } from '../../rig/system.js';
import { argoHealth } from '../../support/argocd.js';
import { scenario } from '../../support/cluster.js';
import { ISSUER, JWT_SECRET } from '../../support/tenants.js';

test('Secrets are waited for, shown nowhere and followed when rotated, and a NetworkPolicy comes and goes', async () => {
  const env = [
    { name: 'HF_TOKEN', valueFrom: { secretKeyRef: { name: 'hub', key: 'token' } } },
    { name: 'TZ', valueFrom: { configMapKeyRef: { name: 'zone', key: 'name' } } },
    { name: 'EXTRA', valueFrom: { secretKeyRef: { name: 'absent', key: 'any', optional: true } } },
    { name: 'NODE_NAME', valueFrom: { fieldRef: { fieldPath: 'spec.nodeName' } } },
  ];
  const from = [{ podSelector: { matchLabels: { app: 'storefront' } } }];
  const { create, condition, setSecret, ready, get, k, edit, ragctl } = await scenario({
    runtime: { env },
    access: { ...ISSUER, claims: {}, secretRef: { name: 'login' }, networkPolicy: { from } },
    // The pods run without this one.
    answering: { model: 'chat', apiKeySecretRef: { name: 'absent' } },
  });
  await setSecret('login', { secret: `hidden-${JWT_SECRET}` });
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

  expect(await ragctl('ask', 'anything')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('Nothing relevant'),
  });
  const listPolicies = async () => JSON.parse(await k('get', 'networkpolicies', '-o', 'json')).items;
  expect(await listPolicies()).toMatchObject([{ spec: { ingress: [{ from }] } }]);
  await edit({ access: { networkPolicy: null } });
  await until('the policy to go', async () => (await listPolicies()).length === 0);

  await setSecret('hub', { token: 'hidden-two' });
  await until(
    'a rollout',
    async () => (await get('deployment', 'rag-items')).metadata.generation > metadata.generation,
  );
  expect(await k('get', 'rag,events,configmaps,deployments,pods', '-o', 'yaml')).not.toContain('hidden-');
});
