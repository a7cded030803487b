import { expect, test } from 'vitest';
import { readGap } from '../../../src/store/coordination/change-gaps.js';
import { removeReports, writeReport } from '../../../src/store/coordination/replica-reports.js';
import { everything, finish, finishBuild } from '../../support/generations.js';
import { join, readColumns, related, SHOP } from '../../support/joins.js';
import { createMessageDecoder } from '../../../src/indexing/events/decode-message.js';
import { merged } from '../../support/merged.js';
import { exported, search, toIds } from '../../support/runtime.js';

const { brand, reviews } = SHOP.relations;
const ROWS = {
  products: [{ id: 1, title: 'boots', brand_id: 1 }],
  brands: [{ id: 1, name: 'Acme', country: 'NO', motto: 'Onwards' }],
  reviews: [1, 2].map((id) => ({ id, product_id: 1, body: `review ${id}`, rating: id, approved: true })),
};
const readFormat = async ({ store: { db, tables } }) =>
  (await db.query(`RETURN ${tables.pipeline}:state.format`))[0];

test('a relation is added to an index of every table, whose other documents go', async () => {
  const { runtime, provider, edit, write, load } = await related({ template: '{{title}}{{name}}' });
  await load({ products: ROWS.products, brands: ROWS.brands });
  await expect(edit({ document: { table: 'prodcuts' } })).rejects.toThrow(
    /no document of "prodcuts".*shop.public.brands/,
  );

  await writeReport(runtime.store, 'old', { revision: '', states: {}, held: 0 });
  const edited = await edit({
    document: {
      table: 'products',
      relations: { brand },
      template: '{{title}} by {{brand.name}}',
      metadata: ['brand.country'],
    },
  });
  expect(await readGap(runtime.store)).toMatchObject({ reason: 'RelationsEdited' });
  // The replica with the old spec goes by the store's relations.
  await runtime.state();
  const event = createMessageDecoder(runtime.pipeline.spec)(
    write('r', 'brands', ROWS.brands[0]),
    { epoch: 0 },
    await runtime.ingester.readJoinPlan(),
  );
  await runtime.ingester.ingest([event]);

  await finish(edited);
  expect(await edited.summary()).toMatchObject({
    documents: 2,
    metadata: [],
    relations: { edit: { stage: 'Waiting' } },
  });
  expect(await readFormat(edited)).toBe(1);
  await removeReports(runtime.store, 'old');
  await finishBuild(edited);
  expect(await readFormat(edited)).toBe(2);
  expect(provider.texts).toEqual(['boots by Acme']);
  const hits = await search(edited, 'Acme', { mode: 'keyword', filter: { 'brand.country': 'NO' } });
  expect([toIds(hits), toIds(await exported(edited))]).toEqual([['1'], ['1']]);
});

test('a new order is applied from the store, and documents keep the old one until then', async () => {
  const { runtime, provider, edit, send, load } = await related({
    table: 'products',
    relations: { reviews },
    template: '{{title}}',
  });
  await load(ROWS);
  const edited = await edit({ document: { relations: { reviews: { orderBy: ['rating'], limit: 2 } } } });
  await send({ reviews: [{ ...ROWS.reviews[0], id: 3, rating: 0 }] });
  const ratings = async () => (await readColumns(edited))[0].reviews.map(({ rating }) => rating);
  expect(await ratings()).toEqual([2, 1, 0]);
  await finish(edited);
  expect(await ratings()).toEqual([0, 1]);
  expect([await readGap(runtime.store), provider.texts]).toEqual([undefined, []]);
  const { db, tables } = runtime.store;
  expect((await db.query(`SELECT id FROM ${tables.join}`))[0]).toHaveLength(4);
});

test('a new column is reported as not known until its rows come again, and a removed one is purged', async () => {
  const { runtime, edit, send, load } = await related({
    table: 'products',
    relations: { brand },
    template: '{{title}}',
  });
  await load(ROWS);
  const changes = { document: { relations: { brand: { columns: ['motto'] } } } };
  const plan = await runtime.planEdit(merged(runtime.pipeline.spec, changes), {
    sample: 9,
    loadModel: false,
  });
  expect(plan.relations).toEqual({ edited: ['brand'], needsRows: true });
  const edited = await edit(changes);
  await finish(edited);
  expect((await edited.summary()).warnings.map(({ reason }) => reason)).toEqual([
    'RelatedRowsIncomplete',
    'RelationIncomplete',
  ]);
  expect(await everything(edited)).not.toContain('Acme');
  await send({ brands: ROWS.brands }, 'r');
  await join(edited);
  expect(await exported(edited)).toEqual([
    { id: '1', table: 'shop.public.products', columns: { ...ROWS.products[0], brand: { motto: 'Onwards' } } },
  ]);
  await expect(edit({ document: { relations: { brand: { key: ['name'] } } } })).rejects.toThrow(
    /"brands" are stored by another key, \["id"\]/,
  );
});

test.each([[{ where: { approved: null, flagged: null } }], [{ orderBy: ['written'], limit: 1 }]])(
  '%j on a column that was not stored makes the document incomplete',
  async (changes) => {
    const { edit, load } = await related({
      table: 'products',
      relations: { reviews: { ...reviews, where: undefined } },
      template: '{{title}}',
    });
    await load(ROWS);
    const edited = await edit({ document: { relations: { reviews: changes } } });
    await finish(edited);
    expect((await edited.summary()).warnings.at(-1).message).toContain(
      'reviews lacks a value that its where or orderBy needs',
    );
    expect(await exported(edited)).toMatchObject([{ incomplete: true }]);
  },
);

test('undoing a removal that is under way asks for the rows, since the source may have stopped sending them', async () => {
  const { runtime, edit, load } = await related({ table: 'products', relations: { brand, reviews } });
  await load(ROWS);
  await edit({ document: { relations: { reviews: undefined } } });
  expect(await readGap(runtime.store)).toBeUndefined();
  await edit();
  expect(await readGap(runtime.store)).toMatchObject({ reason: 'RelationsEdited' });
});

test('with its relations removed, the store is as one that never had any', async () => {
  const { runtime, edit, load } = await related({
    table: 'products',
    relations: { brand, reviews },
    template: '{{title}}',
  });
  await load(ROWS);
  await finish(await edit({ document: { relations: { reviews: undefined } } }));
  expect(await everything(runtime)).not.toContain('review 1');
  const edited = await edit({ document: { relations: undefined } });
  await finish(edited);
  expect(await readColumns(edited)).toEqual(ROWS.products);
  expect(await everything(edited)).not.toMatch(/Acme|table brands|__join|__related|"joins"/);
  expect([await readFormat(edited), (await edited.summary()).relations]).toEqual([1, undefined]);
});
