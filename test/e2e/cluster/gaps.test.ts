import { expect, test } from 'vitest';
import { Tables } from '../../../src/store/client/tables.js';
import { until } from '../../rig/system.js';
import { backUp } from '../../support/backup.js';
import { rows, scenario } from '../../support/cluster.js';

test('a deleted queue, and a store that is restored with no pod to see it, are ChangesMissed until the rows are sent again', async () => {
  const { start, queue, db, shows, k, condition, events, status, edit, pods } = await scenario();
  const missed = async () => (await status()).conditions.find(({ type }) => type === 'ChangesMissed');
  await start();
  await queue.publish(rows(0, 2));
  await shows({ documents: 2 });
  const restore = await backUp({ db, tables: new Tables('rag_items') });
  await queue.publish(rows(2, 5));
  await shows({ documents: 5 });
  await edit({ runtime: { replicas: 0 } });
  await until('no pods', async () => (await pods()).length === 0 && (await queue.consumers()) === 0);
  expect(await missed()).toBeUndefined();

  await restore();
  const { message } = await condition('ChangesMissed', 'StoreWentBack');
  await condition('Ready', 'ChangesMissed');
  await k(...message.replace(/.*kubectl -n \S+ /, '').split(' '));
  await until('the condition to go', async () => !(await missed()));

  await queue.publish(rows(0, 111));
  await queue.channel.deleteQueue(queue.queue);
  expect((await condition('ChangesMissed', 'QueueRemade')).message).toContain("send the source's rows again");
  await until('both Events', async () => {
    const reasons = (await events()).map(({ reason }) => reason);
    return reasons.includes('StoreWentBack') && reasons.includes('QueueRemade');
  });
});
