import { expect, test } from 'vitest';
import { listRelatedTables, resolveRelations } from '../../src/api/relations.js';
import { findSpecWarnings } from '../../src/api/spec-warnings.js';
import { formatRuntimeManifest } from '../../src/controller/children/config-map.js';
import { LAST_APPLIED, restoreConditionNulls } from '../../src/kube/restore-nulls.js';
import { merged } from '../support/merged.js';
import { buildPipeline } from '../support/pipeline.js';
import { SHOP } from '../support/shop-manifest.js';

const shop = (changes = {}, spec = {}) => buildPipeline({ document: merged(SHOP, changes), ...spec }).spec;
const relation = (name: string, fields) => ({ relations: { [name]: fields } });
const step = (from: string) => ({ from, table: 'authors', join: { id: 'id' }, columns: ['name'] });
const POSTGRES = { source: { postgres: { urlSecretRef: { name: 'db' }, table: 'products' } } };

test('a table keeps just the columns that its relations use', () => {
  const tables = listRelatedTables(resolveRelations(shop()));
  expect(Object.fromEntries(tables.map(({ name, columns }) => [name, columns.join()]))).toEqual({
    brands: 'country,id,name',
    reviews: 'approved,author_id,body,id,product_id,rating',
    authors: 'id,name',
    product_tags: 'product_id,tag_id',
    tags: 'id,name',
  });
  expect(findSpecWarnings(shop())).toEqual([]);
});

test('the order of names in the manifest, which Kubernetes changes, changes nothing', () => {
  const reverse = (value) =>
    value?.constructor === Object
      ? Object.fromEntries(
          Object.entries(value)
            .reverse()
            .map(([name, inner]) => [name, reverse(inner)]),
        )
      : value;
  const document = merged(SHOP, relation('brand', { join: { site: 'site' }, where: { a: 1, b: 2 } }));
  const [written, reversed] = [document, reverse(document)].map((one) =>
    JSON.stringify(resolveRelations(buildPipeline({ document: one }).spec)),
  );
  expect(reversed).toBe(written);
});

test('a PostgreSQL source implies the root, and its tables are in the schema public', () => {
  expect(resolveRelations(shop({ table: undefined }, POSTGRES))[0].step.table).toBe('public.brands');
  expect(() => shop({ table: 'items' }, POSTGRES)).toThrow('differs from spec.source.postgres.table');
  expect(() => shop(relation('brand', { table: 'shop.public.brands' }), POSTGRES)).toThrow(
    'brand.table: must be table or schema.table',
  );
});

test.each([
  [{ table: undefined }, 'spec.document.table: is required with relations'],
  [relation('a.b', SHOP.relations.brand), 'as a name, must start with a letter'],
  [relation('brand', { colums: [] }), 'brand.colums: unknown field; did you mean "columns"?'],
  [relation('id', SHOP.relations.brand), 'relations.id: has the name of a key column'],
  [relation('maker', { ...SHOP.relations.brand, join: {} }), 'maker.join: names no column'],
  [relation('brand', { limit: 1 }), 'brand.limit: needs many: true'],
  [relation('brand', { columns: [] }), 'brand.columns: names no column'],
  [relation('reviews', { where: { rating: { over: 1 } } }), 'spec.document.relations.reviews.where.rating'],
  [relation('author', { from: 'review' }), 'there is no relation "review"; did you mean "reviews"?'],
  [relation('reviews', { from: 'author' }), 'leads in a circle'],
  [
    { relations: { third: step('author'), fourth: step('third') } },
    'fourth.from: leads in a circle, or more than 3',
  ],
  [
    relation('maker', { ...SHOP.relations.brand, table: 'public.brands' }),
    '"brands" and "public.brands" can be one table',
  ],
  [relation('maker', { ...SHOP.relations.brand, key: ['name'] }), 'the table "brands" has different keys'],
  [{ exclude: ['Brand_ID'] }, 'uses "brand_id", which spec.document.exclude leaves out'],
  [
    { template: '{{brand.nmae}}' },
    '"nmae" is not among spec.document.relations.brand.columns; did you mean "name"?',
  ],
  [
    { metadata: ['reviews.0.author.email'] },
    '"email" is not among spec.document.relations.author.columns; add it there',
  ],
  [{ title: '{{author.name}}' }, 'write reviews.author.name'],
  [{ template: '{{brands.name}}' }, 'write brand.name'],
  [{ types: { 'brand.nmae': 'text' } }, 'no relation uses; did you mean "brand.name"?'],
  [{ where: { 'brand.country': 'NO' } }, "tests only the root's own columns"],
])('%j is refused', (changes, message) => {
  expect(() => shop(changes)).toThrow(message);
});

test("a null that kubectl drops from a relation's condition is restored", () => {
  const applied = { document: merged(SHOP, relation('brand', { where: { closed_at: null } })) };
  const live = { document: { ...SHOP, where: { status: 'published' } } };
  const metadata = { annotations: { [LAST_APPLIED]: JSON.stringify({ spec: applied }) } };
  expect(restoreConditionNulls({ metadata, spec: live })).toEqual(applied);
});

test("the operator's pods get the relations, and how long a load must settle", () => {
  const pipeline = buildPipeline({ document: SHOP, runtime: { settleSeconds: 60 } });
  expect(JSON.parse(formatRuntimeManifest(pipeline)).spec).toMatchObject({
    document: SHOP,
    runtime: { settleSeconds: 60 },
  });
});
