import { expect, test } from 'vitest';
import { project } from '../support/cli.js';
import { SHOP } from '../support/shop-manifest.js';

test('each file is the table of its name, and --prune follows the rows that went', async () => {
  const { brand, tags } = SHOP.relations;
  const { write, ragctl, exported } = project({
    document: { table: 'products', relations: { brand, tags }, types: { 'brand.country': 'integer' } },
  });
  const files = [
    write('products.csv', 'ID,Title,Brand ID\n1,Boots,7\n2,Tent,\n'),
    write('brands.jsonl', '{"id": 7, "name": "Acme", "country": "47"}\n'),
    write('Tags.CSV', 'id,Name\n1,dry\n2,warm\n'),
    write('product_tags.csv', 'product_id,tag_id\n1,2\n1,1\n'),
  ];
  const stray = await ragctl('run', ['--input', ...files, write('tags-old.csv', 'id\n1\n')]);
  expect(stray.status).toBe(1);
  expect(stray.stderr).toMatch(
    /tags-old.csv: .*no table "tags-old"; name the file after one of products, brands/,
  );
  expect((await exported()).map(({ columns }) => [columns.brand, columns.tags])).toEqual([
    [{ name: 'Acme', country: 47 }, [{ name: 'dry' }, { name: 'warm' }]],
    [null, []],
  ]);

  write('product_tags.csv', 'product_id,tag_id\n1,2\n');
  const pruned = await ragctl('run', ['--input', files[3], write('brands.csv', 'id,name\n'), '--prune']);
  expect([pruned.status, pruned.stderr.match(/(?<=the table )\w+(?=: it is not pruned)/g)]).toEqual([
    0,
    ['products', 'tags'],
  ]);
  expect((await exported())[0].columns).toMatchObject({ brand: null, tags: [{ name: 'warm' }] });
});
