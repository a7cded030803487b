import { readFileSync } from 'node:fs';
import { expect, inject, onTestFinished, test } from 'vitest';
import { selfSigned } from '../rig/certificate.js';
import { startPostgres } from '../rig/postgres.js';
import { startProxy } from '../rig/proxy.js';
import { until } from '../rig/system.js';
import { follow } from '../support/managed-source.js';
import { change } from '../support/messages.js';
import { database } from '../support/postgres.js';
import { exported, toIds, search, take } from '../support/runtime.js';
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

test('each kind of damage is named, and repaired', async () => {
  const source = await database(`${itemsTable(250)}; UPDATE items SET note = 'draft' WHERE id > 245`);
  const where = { note: { ne: 'draft' } };
  const { runtime, backfill, verify } = await follow(source, 'items', { ...ITEMS, where });
  await backfill();
  expect(await verify()).toMatchObject({ rows: 250, documents: 245, leftOut: 5, findings: [] });
  const sound = await exported(runtime);

  const { db, tables } = runtime.store;
  const [document, text, vector] = [tables.document, tables.text(1), tables.vector(1)];
  const source9 = { source: { name: runtime.pipeline.metadata.name } };
  await take(runtime, [
    change('c', 10, { id: 9000, title: 'deleted while the slot was lost' }, source9),
    change('c', 10, { id: 1, title: 'of another table' }, { table: 'other' }),
  ]);
  await db.query(`
    DELETE ${document} WHERE key = '2';
    UPDATE ${document} SET columns = string::replace(columns, 'item 3', 'forged') WHERE key = '3';
    DELETE ${text} WHERE document.key = '4';
    UPDATE ${text} SET text = 'forged' WHERE document.key = '5';
    DELETE ${vector} WHERE document.key = '206';
    UPDATE ${document} SET merge = 'spoilt' WHERE key = '207';
    UPDATE ${document} SET metadata = '{}' WHERE key = '208';
    UPDATE ${document} SET columns = string::replace(columns, '"body":null,', ''),
      merge = string::replace(merge, '"ranks":[]', '"ranks":[["body",["lowest"]]]'), state = 'incomplete' WHERE key = '209';
    UPDATE ${document} SET state = 'leftOut' WHERE key = '210';
    UPDATE ${document} SET state = 'live' WHERE key = '246';
    DELETE ${document} WHERE key = '247';
    CREATE ${text}:['zz', 'abc'] SET text = 'forged';`);

  expect((await verify()).findings).toEqual([
    'incomplete | 209 | lacks body',
    'missing | 2',
    'missing | 247',
    'orphaned | 1 | it is of another table',
    'orphaned | 9000',
    'orphaned | zz | chunks or a mark with no document',
    'stale | 206 | a vector is missing or extra',
    'stale | 207 | its record cannot be read',
    'stale | 208 | its metadata is not that of its columns',
    'stale | 210 | it is left out, and meets the condition',
    'stale | 246 | it is in the index, and does not meet the condition',
    'stale | 3 | differs in title',
    'stale | 4 | a chunk is missing, altered or extra',
    'stale | 5 | a chunk is missing, altered or extra',
  ]);
  expect(await backfill(false)).toEqual({ repaired: 14, remaining: 0 });
  expect(await exported(runtime)).toEqual(sound);
  expect(await search(runtime, 'forged lost another', { mode: 'keyword' })).toEqual([]);
  expect(toIds(await search(runtime, 'item 206', { mode: 'vector', limit: 20 }))).toContain('206');

  await db.query(`UPDATE ${document} SET merge = 'spoilt' WHERE key = '7'`);
  expect(await backfill()).toEqual(CLEAN);

  await source.sql("INSERT INTO items VALUES (9000, 'back again')");
  await until('a buried row to come back', async () => toIds(await exported(runtime)).includes('9000'));

  // The update does not send the large body of row 250 again.
  await source.sql("UPDATE items SET note = CASE id WHEN 50 THEN 'draft' END WHERE id IN (50, 250)");
  const findLong = async () => toIds(await search(runtime, 'long', { mode: 'keyword' })).sort();
  await until(
    'one row to leave and one to enter',
    async () => (await findLong()).join() === '100,150,200,250',
  );
});

test('a row that can never be indexed remains, and is sent again only once', async () => {
  const source = await database(
    `${itemsTable(3)}; UPDATE items SET note = CASE id WHEN 2 THEN 'none' ELSE '5' END`,
  );
  const { queue, backfill } = await follow(source, 'items', { ...ITEMS, types: { note: 'integer' } });
  expect(await backfill()).toEqual({ repaired: 0, remaining: 1 });
  expect(await queue.dead()).toBe(2);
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
