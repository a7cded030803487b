import { expect, test } from 'vitest';
import { until } from '../../rig/system.js';
import { following } from '../../support/postgres-scenario.js';
import { keepWriting } from '../../support/writer.js';

test('20,000 rows are backfilled under writes, though Debezium is killed, and a deletion leaves no slot', async () => {
  const { source, create, status, ready, clean, k, remove, shows } = await following(20_000, {
    runtime: { replicas: 2 },
  });
  const writer = await keepWriting(source.url, 20_000, 50);
  await create();
  const { percent } = await until(
    'the snapshot',
    () => status().then(({ source: { backfill } }) => backfill.percent > 0 && backfill),
    200_000,
  );
  expect(percent).toBeLessThan(100);
  await k('delete', 'pods', '-l', 'app.kubernetes.io/name=rag-debezium', '--grace-period=0', '--force');
  await ready(600);
  await clean();

  expect(await writer.stop()).toBeGreaterThan(100);
  const [{ count }] = await source.sql('SELECT count(*)::int FROM items');
  expect(await shows({ documents: count, backlog: 0, deadLetters: 0, incompleteDocuments: 0 })).toMatchObject(
    { source: { backfill: { state: 'Done', remaining: 0 } } },
  );
  expect(await k('get', 'rag,events,configmaps,deployments,pods', '-o', 'yaml')).not.toMatch(
    /p(@|%40)ss|broker-password/,
  );

  expect(await source.leftovers()).toHaveLength(3);
  await remove();
  expect(await source.leftovers()).toEqual([]);
});
