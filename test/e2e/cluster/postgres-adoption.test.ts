import { expect, test } from 'vitest';
import { kubectl } from '../../rig/cluster/kubectl.js';
import { following } from '../../support/postgres-scenario.js';

test('a pipeline that adopts retained data catches up by itself, and its namespace may go first', async () => {
  const { source, create, ready, remove, clean, shows, ragctl, provider, namespace } = await following(300);
  await create();
  await ready(300);
  await remove();
  await source.sql("DELETE FROM items WHERE id <= 100; UPDATE items SET title = 'missed' WHERE id = 101");
  const embedded = provider.texts.length;

  await create();
  await ready(300);
  await clean();
  await shows({ documents: 200 });
  expect(await ragctl('backfill')).toMatchObject({
    status: 0,
    stdout: 'Repaired 0 documents. The index matches the table.\n',
  });
  expect(provider.texts.slice(embedded)).toEqual(['missed']);

  await kubectl('delete', 'namespace', namespace, '--timeout=150s');
  expect(await source.leftovers()).toEqual([]);
});
