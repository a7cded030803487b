import { expect, test, vi } from 'vitest';
import { countTouches } from '../../../src/store/joins/touches.js';
import { mistralError } from '../../rig/embedding-server.js';
import { until } from '../../rig/system.js';
import { everything, finish, startUpkeep } from '../../support/generations.js';
import { join, readColumns, related, SHOP } from '../../support/joins.js';
import { change, keyChange, plain, UNCHANGED } from '../../support/messages.js';
import { exported, readChunks, search, take, toIds } from '../../support/runtime.js';
import { ACME, product, review } from '../../support/shop-rows.js';

const range = (count: number) => Array.from({ length: count }, (_, id) => id);
const readWarnings = async (runtime) =>
  (await runtime.summary()).warnings?.map(({ message }) => message) ?? [];
const readRevisions = async ({ store: { db, tables } }) =>
  (await db.query(`SELECT VALUE revision FROM ${tables.document}`))[0];

test('a change costs what documents can see of it', async () => {
  const { runtime, provider, send, load } = await related(SHOP);
  await load({
    products: [product(1), product(2, { brand_id: 2 })],
    brands: [ACME],
    reviews: [review(1, { approved: false })],
  });
  expect(await everything(runtime)).not.toMatch(/logins\\+":0/);

  const revisions = await readRevisions(runtime);
  await send({ brands: [{ ...ACME, logins: 1 }], reviews: [review(1, { approved: false, body: 'spam' })] });
  expect(await readRevisions(runtime)).toEqual(revisions);
  expect(await countTouches(runtime.store)).toBe(0);

  await send({ brands: [{ ...ACME, country: 'SE' }] });
  expect(provider.requests).toEqual([]);
  expect(
    toIds(await search(runtime, 'boots', { mode: 'keyword', filter: { 'brand.country': 'SE' } })),
  ).toEqual(['1']);

  await send({ brands: [{ ...ACME, name: 'Zenith' }] });
  expect(provider.texts).toEqual(['boots 1 by Zenith']);
  expect(await runtime.summary()).toMatchObject({ pendingDocuments: 0 });
});

test('a child that moves leaves one parent and reaches the other, and a delete needs only its key', async () => {
  const { runtime, send, write, load } = await related(SHOP);
  await load({
    products: [product(1), product(2)],
    reviews: [review(1), review(2, { rating: 5 })],
    authors: [{ id: 1, name: 'Ann' }],
  });
  const bodies = async () =>
    (await readColumns(runtime)).map(({ reviews }) => reviews.map(({ body }) => body));
  expect(await bodies()).toEqual([['review 2', 'review 1'], []]);
  await send({ reviews: [review(2, { product_id: 2, body: UNCHANGED })] });
  expect(await bodies()).toEqual([['review 1'], ['review 2']]);
  await take(
    runtime,
    keyChange(1000, { id: 2 }, { id: 9 }, review(9, { body: UNCHANGED }), { table: 'reviews' }),
  );
  await take(runtime, [write('d', 'reviews', { id: 1 })]);
  await join(runtime);
  expect((await readColumns(runtime))[0].reviews).toEqual([
    { body: 'review 2', rating: 3, author: { name: 'Ann' } },
  ]);
  expect((await bodies())[1]).toEqual([]);
});

test('a truncate of a related table reaches the documents, though no other change comes with it', async () => {
  const { runtime, write, load } = await related(SHOP);
  await load({ products: [product(1)], brands: [ACME] });
  await take(runtime, [write('t', 'brands', null)]);
  await join(runtime);
  expect((await readColumns(runtime))[0].brand).toBeNull();
});

test('a root that is inserted while its brand changes ends with the new name', async () => {
  const { runtime, provider, edit, send, load } = await related(SHOP);
  await load({ brands: [ACME] });
  const other = await edit();
  // The brand is renamed, and its touch followed, after the insert has read it and before it commits.
  const { plan } = runtime.planner;
  vi.spyOn(runtime.planner, 'plan').mockImplementationOnce(async (...args) => {
    await send({ brands: [{ ...ACME, name: 'Zenith' }] }, 'u', other);
    await join(other);
    return plan.apply(runtime.planner, args);
  });
  await send({ products: [product(1)] });
  expect(provider.texts).toContain('boots 1 by Acme');
  await finish(runtime);
  expect((await readChunks(runtime)).texts.map((chunk) => chunk.at(-1))).toEqual(['boots 1 by Zenith']);
});

test('an assembly that began before a change cannot commit after it, even if the change undoes another', async () => {
  const { runtime, edit, send, load } = await related(SHOP);
  await load({ brands: [ACME], products: [product(1)] });
  const other = await edit();
  const { plan } = runtime.planner;
  vi.spyOn(runtime.planner, 'plan').mockImplementationOnce(async (...args) => {
    await send({ brands: [ACME] }, 'u', other);
    return plan.apply(runtime.planner, args);
  });
  await send({ brands: [{ ...ACME, name: 'Zenith' }] });
  expect(await countTouches(runtime.store)).toBe(0);
  expect((await readColumns(runtime))[0].brand.name).toBe('Acme');
});

test('a wide change is left to the worker, whose metadata needs no provider', async () => {
  const { runtime, provider, send, load } = await related(SHOP, { runtime: { settleSeconds: 0 } });
  await load({ brands: [ACME], products: range(30).map((id) => product(id)) });
  provider.fault = () => mistralError(503, 'down');
  await send({ brands: [{ ...ACME, name: 'Zenith', country: 'SE' }] });
  expect(await runtime.summary()).toMatchObject({ pendingDocuments: 1, relations: { touches: 1 } });

  await runtime.touches.pass(new AbortController().signal);
  expect(await search(runtime, 'boots', { mode: 'keyword', filter: { 'brand.country': 'NO' } })).toEqual([]);
  expect(await runtime.summary()).toMatchObject({ pendingDocuments: 30, relations: { touches: 0 } });
  expect(provider.requests).toEqual([]);
});

test('a load is embedded once it has settled, and a live change meanwhile at once', async () => {
  const { runtime, provider, edit, send } = await related(SHOP, { runtime: { settleSeconds: 3600 } });
  await runtime.planner.resolveDimension((await runtime.state()).serving);
  provider.texts.length = 0;
  await send({ products: [product(1)] }, 'r');
  await send({ brands: [ACME] }, 'r');
  await send({ products: [product(2)] }, 'c');
  const { signal } = new AbortController();
  await runtime.touches.pass(signal);
  await runtime.pending.pass((await runtime.state()).serving, {
    batchSize: 9,
    leaseSeconds: 0,
    signal,
    refused() {},
  });
  expect(provider.texts).toEqual(['boots 2 by Acme']);
  expect(await runtime.summary()).toMatchObject({ relations: { loading: true } });

  await runtime.store.db.query(`DELETE ${runtime.store.tables.pipeline}:touches`);
  startUpkeep(await edit({ runtime: { settleSeconds: 0 } }));
  await until('the load to be embedded', async () => (await runtime.summary()).pendingDocuments === 0);
  expect(provider.texts).toEqual(['boots 2 by Acme', 'boots 1 by Acme']);
});

test('one table has two roles, is related to itself three deep, and has a composite key', async () => {
  const person = { table: 'people', columns: ['name'] };
  const boss = { ...person, join: { site: 'site', boss: 'id' } };
  const { runtime, send, load } = await related({
    table: 'people',
    key: ['site', 'id'],
    relations: {
      boss,
      above: { ...boss, from: 'boss' },
      top: { ...boss, from: 'above' },
      staff: { ...person, many: true, join: { site: 'site', id: 'boss' }, orderBy: ['-name'] },
    },
  });
  const row = (site: string, id: number, name: string, above: number | null) => ({
    site,
    id,
    name,
    boss: above,
  });
  await load({
    people: [row('a', 1, 'Ann', 1), row('a', 2, 'Bo', 1), row('a', 3, 'Cy', 2), row('b', 3, 'Di', 2)],
  });
  await send({ people: [row('a', 1, 'Al', 1)] });
  const [al, , cy, di] = await readColumns(runtime);
  expect(al.staff).toEqual([{ name: 'Bo' }, { name: 'Al' }]);
  expect(cy.boss).toEqual({ name: 'Bo', above: { name: 'Al', top: { name: 'Al' } } });
  expect(di).toEqual({ site: 'b', id: 3, name: 'Di', boss: null, staff: [] });
  // The relation hides the column of its name, which still joins. With no template, relations are text too.
  await send({ people: [row('b', 2, 'Ed', null)] });
  expect((await readColumns(runtime)).at(-1).boss).toEqual({ name: 'Ed', above: null });
  expect(toIds(await search(runtime, 'Ed', { mode: 'keyword' })).sort()).toEqual(['["b","2"]', '["b","3"]']);
});

test("a list's names are separated by commas, and its prose by blank lines", async () => {
  const { runtime, load } = await related({ ...SHOP, template: '{{reviews.body}}' });
  const bodies = ['good', 'cheap', 'Dry after a week.'];
  await load({ products: [product(1)], reviews: bodies.map((body, id) => review(id, { body })) });
  expect((await readChunks(runtime)).texts[0].at(-1)).toBe('good, cheap\n\nDry after a week.');
});

test('lists go by orderBy with nulls as in PostgreSQL, and then by key', async () => {
  const list = (orderBy: string[]) => ({
    table: 'parts',
    many: true,
    join: { id: 'item' },
    columns: ['id'],
    orderBy,
  });
  const { runtime, load } = await related({
    table: 'items',
    relations: { up: list(['size']), down: list(['-size']), named: list(['-name', 'size']) },
  });
  const rows = [
    [10, 'ab'],
    [null, 'a'],
    [-2.5, 'Nan'],
    ['9', 'é'],
    [10, 'ab'],
    [-11, 'ab'],
  ];
  await load({
    items: [{ id: 1 }],
    parts: rows.map(([size, name], at) => ({ id: at + 8, item: '1', size, name })),
  });
  const [{ up, down, named }] = await readColumns(runtime);
  expect([up, down, named].map(toIds)).toEqual([
    [13, 10, 11, 8, 12, 9],
    [9, 8, 12, 11, 10, 13],
    [11, 13, 8, 12, 9, 10],
  ]);
});

test('a to-one join that finds several rows, and a list over the limit, are reported until they are put right', async () => {
  const parts = { table: 'parts', join: { id: 'item' }, columns: ['id'] };
  const { runtime, send, write, load } = await related({
    table: 'items',
    template: '{{id}}',
    relations: { one: { ...parts, where: { main: true } }, all: { ...parts, many: true } },
  });
  await load({ items: [{ id: 1 }], parts: range(1001).map((id) => ({ id, item: 1, main: id < 2 })) });
  const [{ columns, incomplete }] = await exported(runtime);
  expect([columns.one, toIds(columns.all), incomplete]).toEqual([null, range(1000), true]);
  expect(await readWarnings(runtime)).toEqual([
    'in the document "1", all has only its first 1000 rows; give it a limit; one finds several rows, so it is null; set many: true, or narrow its join or where',
  ]);

  await take(runtime, [write('d', 'parts', { id: 0 })]);
  expect(await runtime.summary()).toMatchObject({ incompleteDocuments: 0, warnings: undefined });
  expect((await readColumns(runtime))[0].one).toEqual({ id: 1 });
  await send({ items: [{ id: 1 }] }, 'd');
  expect(await everything(runtime)).not.toContain('"to":"r');
});

test('a relation that is too large is left empty, and its neighbours in the batch are whole', async () => {
  const { runtime, load } = await related({
    table: 'items',
    template: '{{id}}',
    relations: {
      parts: { table: 'parts', many: true, join: { id: 'item' }, columns: ['id'] },
      manual: { from: 'parts', table: 'manuals', join: { manual: 'id' }, columns: ['text'] },
    },
  });
  await load({
    items: [{ id: 1 }, { id: 2 }],
    manuals: [{ id: 1, text: 'word '.repeat(20_000) }],
    parts: range(91).map((id) => ({ id, item: id < 90 ? 1 : 2, manual: 1 })),
  });
  expect((await readColumns(runtime)).map(({ parts }) => parts.length)).toEqual([0, 1]);
  expect(await readWarnings(runtime)).toEqual([
    expect.stringMatching(/"1", parts is left empty, since .* 8 MiB/),
  ]);
});

test('a value that no event has brought makes the document incomplete', async () => {
  const { runtime, send } = await related(SHOP);
  await send({ products: [product(1)], reviews: [review(1, { body: UNCHANGED })] });
  expect(await readWarnings(runtime)).toContainEqual(expect.stringContaining('reviews.body is not known'));
  await take(runtime, [change('c', 1, review(1), { table: 'reviews' })]);
  expect(await exported(runtime)).toMatchObject([{ columns: { reviews: [{ body: 'review 1' }] } }]);
  expect(await runtime.summary()).toMatchObject({ incompleteDocuments: 0 });
});

test('other tables are skipped, a second table of one name is refused, and slips are named', async () => {
  const { runtime, write, send } = await related(SHOP);
  const outcomes = await take(runtime, [
    write('c', 'orders', { number: 1 }),
    write('c', 'products', product(1)),
    write('c', 'brands', { id: 1, name: 'Acme', contry: 'NO' }),
    write('c', 'brands', { id: 1 }, { source: { schema: 'archive' } }),
    write('c', 'product_tags', { id: 1 }),
  ]);
  expect(outcomes.map(({ result, error }) => error?.message ?? result)).toEqual([
    'other-table',
    'applied',
    'applied',
    'the manifest\'s table "brands" has been "shop.public.brands" so far, and this row is of "shop.archive.brands"; name the one that is meant in full',
    'the key column "product_id" is missing; the key of "product_tags" in spec.document.relations names the key',
  ]);
  await send({ products: [product(1, { brand_id: [1] })] });
  await join(runtime);
  expect(await readWarnings(runtime)).toEqual(
    expect.arrayContaining([
      expect.stringMatching(/"brands" has the column "country" .* did you mean "contry"\?/),
      expect.stringContaining('no row of the table "reviews" has arrived'),
      expect.stringContaining('brand cannot join on "brand_id", which holds a list'),
    ]),
  );
});

test('a plain message names its table by a word of its routing key or by __table, and the root either way', async () => {
  const { runtime, edit } = await related(SHOP, { source: { format: 'json' } });
  const routed = (routingKey: string, row) => ({ ...plain(row), routingKey });
  await take(runtime, [
    routed('', product(1)),
    routed('shop.brands.created', ACME),
    plain({ ...review(1), __table: 'reviews' }),
  ]);
  // Another process goes by what the store has recorded.
  const outcomes = await take(await edit(), [
    plain({ ...product(1, { title: 'clogs' }), __table: 'products' }),
    routed('shop.brands.updated', { ...ACME, name: 'Zenith' }),
    routed('shop.orders', { id: 1 }),
    routed('archive.brands', ACME),
  ]);
  expect(outcomes.map(({ result, error }) => error?.reason ?? result)).toEqual([
    'applied',
    'applied',
    'ambiguous-table',
    'ambiguous-table',
  ]);
  expect(await readColumns(runtime)).toMatchObject([
    { title: 'clogs', brand: { name: 'Zenith' }, reviews: [{ body: 'review 1' }] },
  ]);
});

test('a join that matches nothing is reported, and types put it right', async () => {
  const document = { table: 'products', relations: { brand: SHOP.relations.brand } };
  const rows = { products: [product(1, { brand_id: '1.0' })], brands: [ACME] };
  const [untyped, typed] = [
    await related(document),
    await related({ ...document, types: { brand_id: 'integer' } }),
  ];
  for (const { load } of [untyped, typed]) await load(rows);
  expect(await readWarnings(untyped.runtime)).toEqual([
    expect.stringMatching(/^brand finds no row .* by "brand_id" with "id"/),
  ]);
  expect(await readWarnings(typed.runtime)).toEqual([]);
});

test("related rows' tombstones expire, and a late event is then refused", async () => {
  const { runtime, send, write, load } = await related(SHOP, { store: { tombstoneSeconds: 60 } });
  const late = write('c', 'brands', ACME);
  await load({ products: [product(1)], brands: [ACME] });
  await send({ brands: [{ id: 1 }] }, 'd');
  const { db, tables } = runtime.store;
  await db.query(`UPDATE ${tables.related} SET seenDeleted = time::now() - 1h`);
  await finish(runtime);
  expect(await db.query(`SELECT * FROM ${tables.related}`)).toEqual([[]]);
  expect(await take(runtime, [late])).toMatchObject([{ error: { reason: 'too-old' } }]);
});
