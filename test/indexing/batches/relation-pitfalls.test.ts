import { expect, test, vi } from 'vitest';
import { finish } from '../../support/generations.js';
import { join, readColumns, related, SHOP } from '../../support/joins.js';
import { exported, search, toIds } from '../../support/runtime.js';
import { ACME, product, review } from '../../support/shop-rows.js';

const { brand, reviews, tags } = SHOP.relations;
const { signal } = new AbortController();
const find = async (runtime, word: string) => toIds(await search(runtime, word, { mode: 'keyword' }));

test('a child or link that no document names yet is found, from the events alone and in either order', async () => {
  const { runtime, send, load } = await related(SHOP);
  await load({ products: [product(1)], tags: [{ id: 1, name: 'dry' }] });
  await send({ reviews: [review(1)] }, 'c');
  await send({ authors: [{ id: 1, name: 'Ann' }] }, 'c');
  await send({ product_tags: [1, 2].map((id) => ({ product_id: 1, tag_id: id })) }, 'c');
  expect((await readColumns(runtime))[0].tags).toEqual([{ name: 'dry' }]);
  await send({ tags: [{ id: 2, name: 'warm' }] }, 'c');
  expect(await readColumns(runtime)).toMatchObject([
    { reviews: [{ body: 'review 1', author: { name: 'Ann' } }], tags: [{ name: 'dry' }, { name: 'warm' }] },
  ]);
});

test('no parent is lost beyond a batch or a page, and a change to them all holds up no other', async () => {
  const { runtime, send, load } = await related(
    { table: 'products', relations: { brand, reviews }, template: '{{title}}' },
    { embedding: { provider: 'none' } },
  );
  const ids = Array.from({ length: 501 }, (_, id) => id);
  await load({ products: ids.map((id) => product(id)) });
  await send({ brands: [ACME] });
  await send({ products: [product(0, { title: 'sandals' })] });
  expect(await find(runtime, 'sandals')).toEqual(['0']);
  expect(await runtime.summary()).toMatchObject({ relations: { touches: 1 } });

  const reviewed = ids.slice(0, 260);
  await send({ reviews: reviewed.map((id) => review(id, { product_id: id })) });
  await join(runtime);
  expect(
    (await readColumns(runtime)).map((columns) => [columns.brand?.name, columns.reviews[0]?.body]),
  ).toEqual(ids.map((id) => ['Acme', id in reviewed ? `review ${id}` : undefined]));
});

test('a path may lead back to the root', async () => {
  const range = {
    from: 'brand',
    table: 'products',
    many: true,
    join: { id: 'brand_id' },
    columns: ['title'],
  };
  const { runtime, send, load } = await related({ table: 'products', relations: { brand, range } });
  await load({ brands: [ACME], products: [product(1), product(2), product(3)] });
  await send({ products: [product(2, { title: 'tent' }), product(3, { brand_id: null })] });
  const both = [{ title: 'boots 1' }, { title: 'tent' }];
  expect((await readColumns(runtime)).map((columns) => columns.brand?.range)).toEqual([
    both,
    both,
    undefined,
  ]);
});

test('a list whose rows come again in another order is not embedded again', async () => {
  const { runtime, provider, send, load } = await related(SHOP);
  const rows = [review(10), review(9), review(2)];
  await load({ products: [product(1)], reviews: rows });
  for (const row of rows.toReversed()) await send({ reviews: [{ ...row, author_id: 2 }] });
  await finish(runtime);
  expect(provider.texts).toEqual([]);
  expect((await readColumns(runtime))[0].reviews.map(({ body }) => body)).toEqual([
    'review 2',
    'review 9',
    'review 10',
  ]);
});

test('a row that stops matching leaves, and a root that matches again has what changed meanwhile', async () => {
  const { runtime, send, load } = await related(SHOP);
  const rows = ['first', 'second', 'third', 'fourth'].map((body, id) => review(id, { body }));
  await load({ products: [product(1)], brands: [ACME], reviews: rows });
  await send({ reviews: [{ ...rows[0], approved: false }] });
  expect([await find(runtime, 'first'), await find(runtime, 'fourth')]).toEqual([[], ['1']]);

  await send({ products: [product(1, { status: 'draft' })] });
  await send({ brands: [{ ...ACME, name: 'Zenith' }] });
  expect([await find(runtime, 'boots'), await exported(runtime)]).toEqual([[], []]);
  await send({ products: [product(1)] });
  expect(await find(runtime, 'Zenith')).toEqual(['1']);
});

test.each([{ approved: false }, { product_id: 2 }])(
  'a child that gets %j between its look-up and its read is shown to nobody',
  async (fields) => {
    const { runtime, provider, edit, send, load } = await related(SHOP);
    await load({ reviews: [review(1)] });
    const other = await edit();
    const { db } = runtime.store;
    const query = db.query.bind(db);
    const spy = vi.spyOn(db, 'query').mockImplementation(async (...args) => {
      const results = await query(...args);
      if (!args[0].startsWith('SELECT VALUE to') || results.flat().length === 0) return results;
      spy.mockRestore();
      await send({ reviews: [review(1, { body: 'private', ...fields })] }, 'u', other);
      return results;
    });
    await send({ products: [product(1)] });
    expect(provider.texts).toEqual(['boots 1 by']);
  },
);

test("a related row's join value that becomes a list is reported until it is put right", async () => {
  const { runtime, send, load } = await related(SHOP);
  await load({ products: [product(1)], reviews: [review(1, { author_id: null })] });
  await send({ reviews: [review(1, { author_id: [1] })] });
  expect(await runtime.summary()).toMatchObject({ incompleteDocuments: 1 });
  await send({ reviews: [review(1, { author_id: null })] });
  expect(await runtime.summary()).toMatchObject({ incompleteDocuments: 0 });
});

test('a load ends only once its touches have reached the documents, from whatever depth', async () => {
  const { runtime, send, load } = await related(
    { table: 'products', relations: { tags }, template: '{{title}} {{tags.name}}' },
    { runtime: { settleSeconds: 0 } },
  );
  await load({ products: [product(1)], product_tags: [{ product_id: 1, tag_id: 1 }] });
  await send({ tags: [{ id: 1, name: 'dry' }], products: [product(2)] }, 'r');
  await runtime.touches.pass(signal);
  expect(await runtime.summary()).toMatchObject({ relations: { loading: false, touches: 0 } });
  expect((await readColumns(runtime))[0].tags).toEqual([{ name: 'dry' }]);
});
