import { readFileSync } from 'node:fs';
import { expect, inject, onTestFinished, test } from 'vitest';
import { selfSigned } from '../rig/certificate.js';
import { startPostgres } from '../rig/postgres.js';
import { startProxy } from '../rig/proxy.js';
import { until } from '../rig/system.js';
import { follow } from '../support/managed-source.js';
import { database } from '../support/postgres.js';
import { exported, toIds } from '../support/runtime.js';
import { itemsTable, keepWriting } from '../support/writer.js';

const ITEMS = { template: '{{title}} {{body}}', metadata: ['price'] };
const CLEAN = { repaired: 0, remaining: 0 };

test('every type arrives as the table has it, by snapshot and by log, and an excluded column never leaves', async () => {
  const source = await database(
    readFileSync(new URL('../fixtures/postgres/types.sql', import.meta.url), 'utf8'),
  );
  const { runtime, queue, backfill, verify } = await follow(
    source,
    'Shop.All-Types',
    { key: ['at', 'code', 'id'], template: '{{title}}', exclude: ['se,cr$et'] },
    { omitted: ['twice'] },
  );
  const { queue: tap } = await queue.channel.assertQueue('', { exclusive: true });
  await queue.channel.bindQueue(tap, queue.exchange, '#');

  expect(await backfill()).toEqual(CLEAN);
  const snapshotted = await exported(runtime);
  expect(snapshotted[0].columns).toMatchObject({
    id: '9007199254740993',
    at: '2026-01-05T10:00:00.123456Z',
    price: '12345678901234567890.12',
    free: 0.5,
    born: '1969-07-20',
    attrs: { a: [1, 2.5] },
    tags: ['a', null],
    defaulted: null,
  });
  await source.sql('UPDATE "Shop"."All-Types" SET small = small');
  await source.sql(`INSERT INTO "Shop"."All-Types" (id, code, at, title) VALUES (3, $1, now(), 'last')`, [
    `'"`,
  ]);
  await until('the changes', async () => (await exported(runtime)).length === 4);
  expect((await exported(runtime)).slice(0, 3)).toEqual(snapshotted);
  expect(await verify()).toMatchObject({ rows: 4, documents: 4, findings: [], uncompared: ['during'] });

  // Keys of every awkward kind survive the way through a signal's filter.
  await runtime.store.db.query(`UPDATE ${runtime.store.tables.document} SET columns = '{}'`);
  expect(await backfill(false)).toEqual({ repaired: 4, remaining: 0 });

  await source.sql('TRUNCATE "Shop"."All-Types"');
  await until('the truncate', async () => (await exported(runtime)).length === 0);
  let sent = '';
  for (let message; (message = await queue.channel.get(tap, { noAck: true }));) sent += message.content;
  expect(sent).toContain('"title":"last"');
  expect(sent).not.toContain('hunter2');
  expect(await queue.dead()).toBe(0);
});

test('under writes a backfill ends clean, a check raises no false alarm, and a second backfill embeds nothing', async () => {
  const source = await database(itemsTable(1000));
  const { runtime, provider, backfill, verify } = await follow(source, 'items', ITEMS);
  const writer = await keepWriting(source.url, 1000);
  expect(await backfill()).toEqual(CLEAN);
  for (let check = 0; check < 2; check++) expect((await verify()).findings).toEqual([]);
  expect(await writer.stop()).toBeGreaterThan(50);

  expect((await verify()).findings).toEqual([]);
  const rows = await source.sql('SELECT id, title, body, price::float, note FROM items ORDER BY id');
  expect((await exported(runtime)).map(({ columns }) => columns)).toEqual(rows);
  const embedded = provider.texts.length;
  expect(await backfill()).toEqual(CLEAN);
  expect(provider.texts).toHaveLength(embedded);
});

test('a partitioned table is followed over TLS to both servers, with private authorities', async () => {
  const tls = selfSigned('127.0.0.1');
  const [server, broker] = [
    await startPostgres({ tls }),
    await startProxy(inject('rabbitmqUrl'), '127.0.0.1', tls),
  ];
  onTestFinished(() => (broker.stop(), server.stop()));
  const source = await database(
    `CREATE TABLE items (id int PRIMARY KEY, title text, body text, price int) PARTITION BY RANGE (id);
     CREATE TABLE low PARTITION OF items FOR VALUES FROM (0) TO (10); CREATE TABLE high PARTITION OF items DEFAULT;
     INSERT INTO items VALUES (1, 'low'), (11, 'high')`,
    { server: server.url, tls },
  );
  const access = { postgres: { url: source.url, ca: tls.cert }, broker: { url: broker.url, ca: tls.cert } };
  const { runtime, backfill } = await follow(source, 'items', ITEMS, { access });
  expect(await backfill()).toEqual(CLEAN);
  await source.sql('UPDATE items SET id = 12 WHERE id = 1');
  await until('the move', async () => toIds(await exported(runtime)).join() === '11,12');
});
