import { expect, test } from 'vitest';
import { until } from '../../rig/system.js';
import { rows, scenario } from '../../support/cluster.js';
import { change } from '../../support/messages.js';

test('three pods share a budget; once it is spent the status says so, deletes apply, and no pod is added', async () => {
  const [tokensPerDay, size] = [1000, 8];
  const { start, provider, queue, shows, condition, edit, ready, status } = await scenario({
    embedding: { limits: { tokensPerDay } },
    runtime: {
      batch: { size },
      autoscaling: { minReplicas: 3, maxReplicas: 6, drainSeconds: 5, scaleDownSeconds: 10 },
    },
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
