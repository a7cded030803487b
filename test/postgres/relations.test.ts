import { expect, test } from 'vitest';
import { buildExternalTarget } from '../../src/indexing/verify/external-source.js';
import { verifyTable } from '../../src/indexing/verify/verifier.js';
import { readBackfill } from '../../src/store/coordination/backfill-job.js';
import { follow } from '../support/managed-source.js';
import { change } from '../support/messages.js';
import { database } from '../support/postgres.js';
import { exported, take } from '../support/runtime.js';
import { keepWritingShop, SHOP_RELATIONS, shopTables } from '../support/shop-tables.js';

const PRODUCTS = 40;
const CLEAN = { repaired: 0, remaining: 0 };

test('related tables are backfilled, and compared with a join; each kind of damage is named and repaired', async () => {
  const source = await database(`${shopTables(PRODUCTS)};
    ALTER TABLE products ADD parent_id text; UPDATE products SET parent_id = '1' WHERE id = 2;
    INSERT INTO reviews SELECT n, 40, 1, 'one of many', n FROM generate_series(1001, 1250) n;
    CREATE TABLE manuals (id int PRIMARY KEY, product_id int, body text); INSERT INTO manuals VALUES (1, 9, 'manual')`);
  const { runtime, queue, backfill, verify } = await follow(
    source,
    'products',
    {
      where: { status: 'published' },
      template: '{{title}} by {{brand.name}} {{reviews.body}} {{reviews.author.name}} {{parent.title}}',
      metadata: ['tags.name'],
      relations: {
        ...SHOP_RELATIONS,
        parent: { table: 'products', join: { parent_id: 'id' }, columns: ['title'] },
        manual: { table: 'manuals', join: { id: 'product_id' }, columns: ['body'] },
      },
    },
    { verify: { rowsPerSecond: 100_000 } },
  );
  const { queue: tap } = await queue.channel.assertQueue('', { exclusive: true });
  await queue.channel.bindQueue(tap, queue.exchange, '*.public.*');

  expect(await backfill()).toEqual(CLEAN);
  expect(await verify()).toMatchObject({
    rows: 40,
    relatedRows: 521,
    documents: 40,
    findings: [],
    changing: 0,
  });
  const sound = await exported(runtime);
  expect(sound[1].columns).toMatchObject({ brand: { name: 'brand 2' }, parent: { title: 'item 1' } });
  expect(sound[39].columns.reviews).toMatchObject([
    { rating: null },
    { rating: 1250, author: { name: 'author 1' } },
  ]);
  const sent = [];
  for (let message; (message = await queue.channel.get(tap, { noAck: true }));) sent.push(message);
  expect(sent.map(({ content }) => content).join()).not.toMatch(/hunter2|api_token/);
  const isRoot = sent.map(({ fields }) => fields.routingKey.endsWith('.products'));
  expect(isRoot.indexOf(true)).toBe(isRoot.length - PRODUCTS);

  const { db, tables } = runtime.store;
  const row = (table, key) =>
    `${tables.related} WHERE key = '${key}' AND string::ends_with(\`table\`, '.${table}')`;
  const firstEntry = (record) => `type::record('${tables.join}', (SELECT VALUE joins[0] FROM ${record})[0])`;
  const origin = { table: 'manuals', source: { name: runtime.pipeline.metadata.name } };
  await take(runtime, [
    change('c', 10, { id: 9000, product_id: 11, body: 'deleted while the slot was lost' }, origin),
  ]);
  await db.query(`
    UPDATE ${row('manuals', 1).replace('WHERE', "SET columns = string::replace(columns, 'manual', 'forged') WHERE")};
    UPDATE ${row('tags', 3).replace('WHERE', "SET merge = 'spoilt' WHERE")};
    DELETE ${row('reviews', 1001)};
    DELETE ${firstEntry(row('brands', 4))};
    UPDATE ${firstEntry(`${tables.document} WHERE key = '5'`)} SET to = 'elsewhere';
    UPDATE ${tables.document} SET columns = string::replace(columns, 'country 0', 'forged') WHERE key = '6';
    UPDATE ${tables.document} SET columns = string::replace(columns, '"manual":null', '"manual":{}') WHERE key = '7';`);
  const { findings } = await verify();
  expect(findings.map((finding) => finding.replace(/\w{32}/, 'ID')).sort()).toEqual([
    'missing | reviews | 1001',
    'orphaned | ID | a join entry with no row',
    'orphaned | manuals | 9000',
    'stale | 11 | differs in manual',
    'stale | 5 | a join entry is missing, altered or extra',
    'stale | 6 | differs in brand.country',
    'stale | 7 | differs in manual',
    'stale | brands | 4 | a join entry is missing, altered or extra',
    'stale | manuals | 1 | differs in body',
    'stale | tags | 3 | its record cannot be read',
  ]);
  expect(await backfill(false)).toEqual({ repaired: findings.length, remaining: 0 });
  expect(await exported(runtime)).toEqual(sound);

  const writer = await keepWritingShop(source.url, PRODUCTS, 40);
  expect((await verify()).findings).toEqual([]);
  expect(await writer.stop()).toBeGreaterThan(10);

  await source.sql(`INSERT INTO products (id, title) VALUES (9000, 'two manuals');
    INSERT INTO manuals VALUES (2, 9000, 'first'), (3, 9000, 'second')`);
  expect(await backfill(false)).toEqual({ repaired: 0, remaining: 1 });
  expect((await readBackfill(runtime.store)).progress.faulted).toBe(1);
  // As for a Debezium of the user's own.
  const lines = [];
  for await (const line of verifyTable(
    await buildExternalTarget(runtime.indexAccess, source.db, 'products', 0),
  ))
    if (line.type === 'finding') lines.push(line);
  expect(lines).toMatchObject([
    { kind: 'incomplete', id: '9000', detail: expect.stringContaining('manual finds several rows') },
  ]);
  expect(await queue.dead()).toBe(0);
});
