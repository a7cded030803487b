import { expect, test } from 'vitest';
import { until } from '../../rig/system.js';
import { jsonLines } from '../../support/cli.js';
import { following } from '../../support/postgres-scenario.js';
import { keepSearching } from '../../support/searching.js';
import { keepWritingShop, SHOP_RELATIONS, shopTables } from '../../support/shop-tables.js';

const PRODUCTS = 100;
const KILL = ['--grace-period=0', '--force'];

test('six tables are followed under writes, through an edit that adds two, with Debezium and a pod killed', async () => {
  const { tags, ...relations } = SHOP_RELATIONS;
  const document = {
    where: { status: 'published', deleted_at: { in: [null] } },
    template: '{{title}} by {{brand.name}}\n\n{{reviews.body}} {{reviews.author.name}}',
    relations,
  };
  const world = await following(
    0,
    { document, runtime: { replicas: 2 } },
    { ddl: shopTables(PRODUCTS), table: 'products' },
  );
  const { source, k, ready } = world;
  const writer = await keepWritingShop(source.url, PRODUCTS, 400);
  await world.create();
  await ready(400);
  const outcomes = await keepSearching(world);

  await world.edit({ document: { relations: { tags }, metadata: ['tags.name'] } });
  await world.condition('SourceReady', 'Backfilling');
  await ready(400);
  // The snapshot was of the new tables alone, and left nothing to repair.
  const [[job]] = await world.db.query('SELECT * FROM rag_items__pipeline:backfill');
  expect(job.partial).toEqual([{ number: 2, tables: ['public.product_tags', 'public.tags'] }]);
  expect(job.progress).toMatchObject({ read: 2, repaired: 0, remaining: 0 });

  const pods = (await world.pods()).map(({ metadata }) => metadata.name);
  const killed = ['rag-', 'debezium-'].map((start) => pods.find((name) => name.startsWith(start)));
  await k('delete', 'pods', ...killed, ...KILL);
  await source.sql("UPDATE brands SET name = 'while Debezium was down', country = 'last'");
  await world.clean();
  expect(await writer.stop()).toBeGreaterThan(30);
  const searches = await outcomes();
  expect(searches.length).toBeGreaterThan(30);
  expect(searches.filter(({ status }) => status !== 200)).toEqual([]);
  // A search drops a hit whose text is replaced while it runs.
  expect(searches.filter(({ hits }) => hits === 5).length).toBeGreaterThan(0.8 * searches.length);

  const expected = await source.sql(`SELECT id, (SELECT country FROM brands WHERE id = brand_id),
      ARRAY(SELECT name FROM product_tags JOIN tags ON tags.id = tag_id WHERE product_id = products.id ORDER BY tags.id) AS tags
    FROM products WHERE status = 'published' ORDER BY id`);
  await until('the last changes', async () => {
    const documents = jsonLines((await world.ragctl('export')).stdout);
    expect(
      documents.map(({ columns }) => ({
        id: columns.id,
        country: columns.brand.country,
        tags: columns.tags.map(({ name }) => name),
      })),
    ).toEqual(expected);
    return true;
  });
  const { stdout } = await world.ragctl('verify', '-o', 'json');
  expect(jsonLines(stdout)).toMatchObject([{ documents: expected.length, changing: 0, uncompared: [] }]);
  await world.shows({ backlog: 0, deadLetters: 0, incompleteDocuments: 0 });
  await world.remove();
  expect(await source.leftovers()).toEqual([]);
});
