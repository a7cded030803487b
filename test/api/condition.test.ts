import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { listConditionColumns } from '../../src/api/condition.js';
import { resourceSchema } from '../../src/api/crd.js';
import { parsePipeline } from '../../src/api/validate.js';
import { toManifest } from '../../src/kube/pipeline-manifest.js';
import { LAST_APPLIED } from '../../src/kube/restore-nulls.js';
import { buildPipeline } from '../support/pipeline.js';

test.each([
  ['{price: {near: 1}}', 'spec.document.where.price: "near" is not one of eq, ne'],
  ['{status: [a, b]}', 'spec.document.where.status.eq: must be one value; for several use "in"'],
  ['{or: {a: 1}}', 'spec.document.where.or: must be a list of filters'],
  ['{}', 'spec.document.where: tests nothing'],
  ['{or: [{a: 1}, {}]}', /where.or\[1\]: tests nothing.*\{in: \[null\]\}/],
  ['{tenant: 9007199254740993}', 'where.tenant: a manifest cannot hold this number exactly'],
  ['{price: {lt: .inf}}', 'put it in quotes'],
  ['{"": 1}', `"" is not a column's name`],
  ['{__proto__: 1, a: 1}', 'cannot name the column __proto__'],
  ['&self {not: *self}', 'is nested too deeply'],
  ['{not: {Secret.level: 1}}', 'spec.document.where: uses "Secret", which spec.document.exclude leaves out'],
  ['status = 1', 'spec.document.where: expected record'],
])('the condition %s is refused', (where, message) => {
  expect(() => buildPipeline({ document: { where: parse(where), exclude: ['secret'] } })).toThrow(message);
});

test('the column that marks deletes cannot be tested', () => {
  const spec = { source: { format: 'json', deletedColumn: 'gone' }, document: { where: { gone: false } } };
  expect(() => buildPipeline(spec)).toThrow('uses "gone", which marks deletes and is not stored');
});

test('a column may have the name of an operator', () => {
  const where = { or: 1, not: { gt: 2 }, $and: [{ a: null }, { $not: { eq: 3 } }] };
  expect(listConditionColumns(where)).toEqual(['a', 'eq', 'not', 'or']);
});

test('the API server is given no schema by which to prune a null', () => {
  expect(resourceSchema().properties.spec.properties.document.properties.where).toEqual({
    type: 'object',
    description: expect.any(String),
    'x-kubernetes-preserve-unknown-fields': true,
  });
});

test.each([
  ['{status: a, gone: null}', '{status: a}', '{status: a, gone: null}'],
  ['{gone: null}', '{}', '{gone: null}'],
  ['{gone: {ne: null}}', undefined, '{gone: {ne: null}}'],
  [
    '{not: {gone: null}, a: {in: [1, null]}}',
    '{a: {in: [1, null]}}',
    '{not: {gone: null}, a: {in: [1, null]}}',
  ],
  ['{or: [{gone: null}, {a: 1}]}', '{or: [{}, {a: 1}]}', '{or: [{gone: null}, {a: 1}]}'],
  // Patched since.
  ['{status: a, gone: null}', '{status: b}', '{status: b, gone: null}'],
  ['{status: a, gone: null}', '{gone: 1}', '{gone: 1}'],
  ['{or: [{gone: null}, {a: 1}]}', '{or: [{a: 2}]}', '{or: [{a: 2}]}'],
  ['{status: a, gone: null}', undefined, undefined],
])('applied as %s and stored as %s, a condition is %s', (...texts) => {
  const [applied, stored, expected] = texts.map((text) => text && parse(text));
  const annotations = { [LAST_APPLIED]: JSON.stringify({ spec: { document: { where: applied } } }) };
  const resource = {
    metadata: { namespace: 'a', name: 'b', annotations },
    spec: { document: { where: stored } },
  };
  expect(parsePipeline(toManifest(resource)).spec.document.where).toEqual(expected);
});
