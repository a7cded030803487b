import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { rows, scenario } from '../../support/cluster.js';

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
