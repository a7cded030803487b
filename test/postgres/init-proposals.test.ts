import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { parsePipeline } from '../../src/api/validate.js';
import { inspectDatabase } from '../../src/controller/postgres-source/steps/inspect-database.js';
import { startRagctl } from '../support/cli.js';
import { database } from '../support/postgres.js';
import { SHOP_RELATIONS, shopTables } from '../support/shop-tables.js';

test('init proposes relations and a condition, which pass every check once uncommented', async () => {
  const source = await database(`${shopTables(30)};
    CREATE TABLE shelves (shop int, "no" int, name text, "on" text, password_hash text, PRIMARY KEY (shop, "no"));
    CREATE TABLE manuals (product_id int PRIMARY KEY REFERENCES products, body text);
    CREATE TABLE similar_to (id int PRIMARY KEY, product_id int REFERENCES products, other_id int REFERENCES products);
    CREATE TABLE api_tokens (id int PRIMARY KEY, product_id int REFERENCES products, name text);
    CREATE TABLE keyless (product_id int REFERENCES products, name text);
    ALTER TABLE products ADD parent_id int REFERENCES products, ADD maker_id int REFERENCES brands, ADD maker text,
      ADD shop int, ADD shelf_id int, ADD FOREIGN KEY (shop, shelf_id) REFERENCES shelves;
    UPDATE products SET parent_id = 1`);
  await source.admin(
    'CREATE TABLE unreadable (id int PRIMARY KEY, product_id int REFERENCES products, name text)',
  );
  const { stdout } = await startRagctl(['init', '--table', 'products'], {
    env: { RAG_POSTGRES_URL: source.url },
  }).done;
  expect(parse(stdout).spec.document).not.toHaveProperty('relations');

  const pipeline = parsePipeline(parse(stdout.replace(/^( +)# (?!To )/gm, '$1'), { version: '1.1' }));
  const { where, relations } = pipeline.spec.document;
  expect(where).toEqual({ status: 'published', deleted_at: { in: [null] } });
  const { through } = SHOP_RELATIONS.tags;
  const expected = {
    brand: { table: 'public.brands', join: { brand_id: 'id' }, columns: ['name', 'country'] },
    maker_row: { table: 'public.brands', join: { maker_id: 'id' } },
    parent: { table: 'public.products', join: { parent_id: 'id' } },
    products_by_parent: { many: true, join: { id: 'parent_id' }, where },
    shelf: { key: ['shop', 'no'], join: { shop: 'shop', shelf_id: 'no' }, columns: ['name', 'on'] },
    manuals: { key: ['product_id'], join: { id: 'product_id' } },
    reviews: { many: true, columns: ['body'], where: { approved: true }, limit: 20 },
    author: { from: 'reviews', join: { author_id: 'id' } },
    tags: { many: true, through: { ...through, table: 'public.product_tags' }, join: { tag_id: 'id' } },
    similar_to_by_product: { through: { join: { id: 'product_id' } }, join: { other_id: 'id' } },
    similar_to_by_other: { through: { join: { id: 'other_id' } }, join: { product_id: 'id' } },
  };
  expect(relations).toMatchObject(expected);
  expect(Object.keys(relations).sort()).toEqual(Object.keys(expected).sort());
  expect(relations.manuals.many).toBeUndefined();
  const root = { schema: 'public', name: 'products' };
  expect((await inspectDatabase(source.db, pipeline, root, { slot: 'rag_slot' }, 'uid')).faults).toEqual([]);
});
