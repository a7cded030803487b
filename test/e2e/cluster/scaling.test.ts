import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { until } from '../../rig/system.js';
import { rows, scenario } from '../../support/cluster.js';
import { change } from '../../support/messages.js';

const autoscaling = { maxReplicas: 2, drainSeconds: 5, scaleDownSeconds: 10 };

test('a backlog scales the pods up and back down, and kubectl scale is not fought', async () => {
  const { start, provider, queue, shows, get, k, events, ready } = await scenario({
    embedding: { concurrency: 1 },
    runtime: { batch: { size: 8 }, autoscaling },
  });
  await start();
  // Each pod gets one answer a second, so a second pod doubles the pace.
  provider.fault = () => sleep(1000);
  await queue.publish(rows(0, 1500));
  await shows({ replicas: 2, readyReplicas: 2 });
  provider.fault = undefined;
  await shows({ documents: 1500, backlog: 0 });
  await shows({ replicas: 1 });
  const scaled = (await events()).filter(({ reason }) => reason === 'Scaled').map(({ message }) => message);
  expect(scaled.sort()).toEqual(['from 1 to 2 pods', 'from 2 to 1 pods']);
  expect((await get('rag', 'items')).metadata.generation).toBe(1);

  await k('scale', 'rag/items', '--replicas=3');
  await ready();
  await sleep((autoscaling.scaleDownSeconds + 5) * 1000);
  expect((await get('rag', 'items')).status).toMatchObject({
    readyReplicas: 3,
    autoscaling: { reason: 'Overridden' },
  });
});

test('three pods share a budget; once it is spent the status says so, deletes apply, and no pod is added', async () => {
  const [tokensPerDay, size] = [1000, 8];
  const { start, provider, queue, shows, condition, edit, ready, status } = await scenario({
    embedding: { limits: { tokensPerDay } },
    runtime: { batch: { size }, autoscaling: { ...autoscaling, minReplicas: 3, maxReplicas: 6 } },
  });
  await start();
  await until('three consumers', async () => (await queue.consumers()) === 3);
  await queue.publish(rows(0, 800));
  expect((await condition('Ready', 'BudgetSpent')).message).toContain('tokensPerDay');
  await queue.publish([change('d', 20, { id: 0 })]);
  await shows({ documents: 799, deadLetters: 0 });
  await until('the reason', async () => (await status()).autoscaling.reason === 'ProviderLimited');
  expect(await status()).toMatchObject({
    replicas: 3,
    budget: { tokensPerDay, spentTokens: provider.tokens },
  });
  // A row's text is two tokens.
  expect(provider.tokens - tokensPerDay).toBeLessThanOrEqual(3 * size * 2);

  await edit({ embedding: { limits: { tokensPerDay: 1_000_000 } } });
  await ready();
  await shows({ chunks: 799, backlog: 0 });
});
