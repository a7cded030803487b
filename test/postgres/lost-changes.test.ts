import { expect, test } from 'vitest';
import { RowReader } from '../../src/postgres/row-reader.js';
import { describeTable } from '../../src/postgres/describe-table.js';
import { readBackfill } from '../../src/store/coordination/backfill-job.js';
import { readGap } from '../../src/store/coordination/change-gaps.js';
import { readVerification } from '../../src/store/coordination/verify-results.js';
import { until } from '../rig/system.js';
import { backUp, untilCheckpointed } from '../support/backup.js';
import { follow } from '../support/managed-source.js';
import { database } from '../support/postgres.js';
import { exported } from '../support/runtime.js';
import { itemsTable } from '../support/writer.js';

const ITEMS = { template: '{{title}}' };

const verified = ({ store }, test) =>
  until(
    'a verify',
    async () => [await readVerification(store)].find(({ result }) => result && test(result)),
    200_000,
  );

test('changes that are lost with the queue, or with the store, are repaired unasked', async () => {
  const source = await database(itemsTable(150));
  const { runtime, queue, backfill, start, stop } = await follow(source, 'items', ITEMS);
  const titles = async () => (await exported(runtime)).map(({ columns }) => columns.title);
  const expected = async () =>
    (await source.sql('SELECT title FROM items ORDER BY id')).map(({ title }) => title);
  await backfill();

  await stop();
  await source.sql("UPDATE items SET title = 'new ' || id WHERE id <= 110; DELETE FROM items WHERE id = 111");
  await until('111 waiting changes', async () => (await queue.ready()) === 111);
  await queue.channel.deleteQueue(queue.queue);
  start();
  await verified(runtime, ({ repaired }) => repaired === 111);
  expect(await titles()).toEqual(await expected());
  await until('the gap to close', async () => !(await readGap(runtime.store)));

  const restore = await backUp(runtime.store);
  await source.sql(
    "UPDATE items SET title = 'newer' WHERE id <= 5; DELETE FROM items WHERE id = 6; INSERT INTO items VALUES (999, 'last')",
  );
  await until('the changes', async () => (await titles()).at(-1) === 'last');
  await untilCheckpointed(runtime);
  await restore();
  await verified(runtime, ({ repaired }) => repaired === 7);
  expect(await titles()).toEqual(await expected());
  expect(runtime.log.lines.join()).toMatch(/QueueRemade.*StoreWentBack/);
});

test('the scheduled verify repairs what nothing else noticed, and does not send a hopeless row again', async () => {
  const source = await database(
    `${itemsTable(5)}; UPDATE items SET note = CASE id WHEN 2 THEN 'none' ELSE '5' END`,
  );
  const { runtime, queue, backfill } = await follow(
    source,
    'items',
    { ...ITEMS, types: { note: 'integer' } },
    { verify: { everySeconds: 1 } },
  );
  expect(await backfill()).toEqual({ repaired: 0, remaining: 1 });
  const [{ at }, dead, { asked }] = [
    await readVerification(runtime.store),
    await queue.dead(),
    await readBackfill(runtime.store),
  ];
  await until('a scheduled verify', async () => (await readVerification(runtime.store)).at > at);
  expect([await queue.dead(), (await readBackfill(runtime.store)).asked]).toEqual([dead, asked]);

  await runtime.store.db.query(
    `UPDATE ${runtime.store.tables.document} SET columns = string::replace(columns, 'item 3', 'forged')`,
  );
  expect((await verified(runtime, ({ repaired }) => repaired > 0)).result).toMatchObject({
    rows: 5,
    repaired: 1,
    remaining: 1,
  });
  expect(JSON.stringify(await exported(runtime))).not.toContain('forged');
});

test('large rows are read in pages of a few megabytes, and none is passed over', async () => {
  const source = await database(
    `CREATE TABLE items (part text, id int, body text, PRIMARY KEY (id, part));
     INSERT INTO items SELECT 'p', n, repeat('x', CASE WHEN n BETWEEN 300 AND 340 THEN 600000 WHEN n = 350 THEN 6000000 ELSE 1 END)
     FROM generate_series(1, 600) n`,
  );
  const table = await describeTable(source.db, { schema: 'public', name: 'items' });
  const reader = new RowReader(source.db, table, table.columns);
  const all = Array.from({ length: 600 }, (_, n) => [String(n + 1), 'p']);
  for (const keys of [undefined, all.slice(290, 400)]) {
    const found = [];
    for await (const page of reader.scan(keys)) {
      expect(page.slice(0, -1).reduce((sum, { values }) => sum + values.length, 0)).toBeLessThan(4 * 2 ** 20);
      found.push(...page.map(({ key }) => key));
    }
    expect(found).toEqual(keys ?? all);
  }
});
