import { expect, test } from 'vitest';
import { parsePipeline } from '../../src/api/validate.js';
import { findSpecWarnings } from '../../src/api/spec-warnings.js';
import { findMistypedName, findSimilarName } from '../../src/common/suggest-names.js';
import { buildPipeline } from '../support/pipeline.js';

const postgres = { urlSecretRef: { name: 'db' }, table: 'items' };
const listWarnings = (spec, input?) =>
  findSpecWarnings(buildPipeline(spec).spec, input).map(({ message }) => message);

test.each([
  ['source.deletedColumn', { source: { deletedColumn: 'is_deleted' } }],
  ['source.deletedColumn', { source: { deletedColumn: 'is_deleted', postgres } }],
  ['source.tablePerRoutingKey', { source: { tablePerRoutingKey: true } }],
  ['source.versionColumn', { source: { versionColumn: 'v', postgres } }],
  [
    'store.tombstoneSeconds',
    { source: { format: 'json', versionColumn: 'v' }, store: { tombstoneSeconds: 5 } },
  ],
  ['document.types', { document: { types: { cost: 'decimal' }, exclude: ['Cost'] } }],
  ['embedding.model', { embedding: { provider: 'none', model: 'm' } }],
  ['embedding.batchSize', { embedding: { provider: 'none', batchSize: 5 } }],
  ['embedding.limits', { embedding: { provider: 'none', limits: { tokensPerDay: 5 } } }],
  ['embedding.concurrency', { embedding: { provider: 'local', concurrency: 8 } }],
  ['embedding.apiKeySecretRef', { embedding: { provider: 'local', apiKeySecretRef: { name: 'key' } } }],
  ['store.vectorIndex', { store: { vectorIndex: { m: 20 } } }],
  ['store.surrealdb.caSecretRef', { store: { surrealdb: { url: 'ws://db', caSecretRef: { name: 'ca' } } } }],
  [
    'store.fullText.language',
    { store: { fullText: { language: 'german', filters: ['lowercase'] } }, search: { stopWords: [] } },
  ],
  ['runtime.volumes', { runtime: { volumes: [{ name: 'model', emptyDir: {} }] } }],
])('%s says that it does nothing in %j', (path, spec) => {
  expect(listWarnings(spec)).toEqual([expect.stringContaining(`spec.${path} does nothing `)]);
});

test.each([
  [{}],
  [{ source: { postgres } }],
  [{ source: { versionColumn: 'v' } }],
  [{ source: { format: 'json', deletedColumn: 'gone', tablePerRoutingKey: true, versionColumn: 'v' } }],
  [{ embedding: { provider: 'local', model: 'm', batchSize: 2 }, store: { vectorIndex: { m: 20 } } }],
  [{ embedding: { provider: 'openai', concurrency: 8, apiKeySecretRef: { name: 'key' } } }],
  [{ store: { surrealdb: { url: 'wss://db', caSecretRef: { name: 'ca' } } } }],
  [{ runtime: { volumes: [{ name: 'm', emptyDir: {} }], volumeMounts: [{ name: 'm', mountPath: '/m' }] } }],
  [{ document: { template: '{"title": "{{title}}"} {} {1} { }' } }],
])('%j has no warning, with its defaults written out too', (spec) => {
  const written = parsePipeline(JSON.parse(JSON.stringify(buildPipeline(spec))));
  expect([listWarnings(spec), findSpecWarnings(written.spec)]).toEqual([[], []]);
});

test('rows of files obey deletedColumn whatever the format, and have no version or routing key', () => {
  expect(listWarnings({ source: { deletedColumn: 'gone' } }, 'rows')).toEqual([]);
  expect(
    listWarnings({ source: { format: 'json', versionColumn: 'v', tablePerRoutingKey: true } }, 'rows'),
  ).toEqual([
    expect.stringContaining('versionColumn does nothing for the rows of files'),
    expect.stringContaining('tablePerRoutingKey does nothing for the rows of files'),
  ]);
});

test.each([
  ['{title} {{body}} {title}', 'title'],
  ['${ größe } {{body}}', 'größe'],
  ['{{body}} {attrs.colour}}', 'attrs.colour'],
  ['{{body}} {Product name}', 'Product name'],
])('%s has a column in single braces', (template, name) => {
  expect(listWarnings({ document: { template } })).toEqual([expect.stringContaining(`as in {{${name}}}`)]);
});

test.each([
  ['emial', 'email', true, true],
  ['e-mail', 'EMail', true, true],
  ['pasword', 'password', true, true],
  ['nmae', 'name', true, true],
  ['email', 'email_address', false, true],
  ['password', 'passport', false, true],
  ['salt', 'sale', false, true],
  ['address1', 'address2', false, true],
  ['ssn', 'title', false, false],
])('%s beside %s: mistyped %s, near %s', (name, column, mistyped, near) => {
  const columns = ['id', column];
  expect([findMistypedName(name, columns), findSimilarName(name, columns)]).toEqual(
    [mistyped, near].map((found) => (found ? column : undefined)),
  );
});
