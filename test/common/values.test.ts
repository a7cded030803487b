import fc from 'fast-check';
import { expect, test } from 'vitest';
import { matchesTopic } from '../../src/broker/routing-keys.js';
import { parseJson, readJson, writeJson } from '../../src/common/json.js';
import { toSortableJsonNumber, toSortableNumber } from '../../src/common/numbers.js';
import { buildKey } from '../../src/indexing/events/key.js';
import { createRenderer } from '../../src/indexing/documents/render.js';

const seed = 20_261_220;

test.each([
  ['129.90', '129.9'],
  ['9007199254740992', '9007199254740992'],
  ['9007199254740993', '"9007199254740993"'],
  ['-12345678901234567000', '"-12345678901234567000"'],
  ['0.10000000000000000001', '"0.10000000000000000001"'],
  ['1.5e300', '1.5e+300'],
  ['1e-999', '"0.1e-998"'],
])('the number %s comes out as %s, also after it was stored', (written, shown) => {
  const value = parseJson(`[${written}]`);
  expect(JSON.stringify(value)).toBe(`[${shown}]`);
  expect(JSON.stringify(readJson(writeJson(value)))).toBe(`[${shown}]`);
});

test('names that mean something to JavaScript stay data', () => {
  const text = '{"__proto__":{"admin":9007199254740993},"isLosslessNumber":true,"toJSON":1}';
  expect(writeJson(parseJson(text))).toBe(text);
});

test('deep nesting is refused', () => {
  for (const depth of [101, 200_000]) {
    expect(() => parseJson(`${'['.repeat(depth)}12345678901234567${']'.repeat(depth)}`)).toThrow(
      'nested more than 100',
    );
  }
});

test('sortable numbers sort as the numbers do', () => {
  const number = fc.oneof(
    fc.integer({ min: -120, max: 120 }),
    fc.double({ noNaN: true, noDefaultInfinity: true }),
  );
  fc.assert(
    fc.property(number, number, (a, b) => {
      expect(toSortableNumber(String(a)) < toSortableNumber(String(b))).toBe(a < b);
    }),
    { seed, numRuns: 2000 },
  );
});

const key = (table, ...values) =>
  buildKey(
    table,
    values.map((_, index) => String(index)),
    (index) => values[index],
  );

test('different tables and keys never share an id', () => {
  const text = fc.string({ unit: fc.constantFrom('\0', '\x01', '\x02', '0', '1', '.', 's'), maxLength: 2 });
  const triple = fc.tuple(text, text, text);
  fc.assert(
    fc.property(
      fc.uniqueArray(triple, { selector: (parts) => JSON.stringify(parts), minLength: 200, maxLength: 300 }),
      (triples) => {
        expect(new Set(triples.map((parts) => key(...parts).id)).size).toBe(triples.length);
      },
    ),
    { seed },
  );
});

test('a key is its text', () => {
  expect(key('', 7).id).toBe(key('', '7').id);
  expect(key('', '007').id).not.toBe(key('', '7').id);
  expect(key('', 7, 'a,b').text).toBe('["7","a,b"]');
});

test.each([
  ['{{ title }}\n\n{{missing}}', { title: '{{secret}} $& <b>', secret: 'x' }, '{{secret}} $& <b>'],
  [
    '{{tags}}; {{attrs}}; {{attrs.b}}',
    { tags: ['a', null, 'b'], attrs: { b: 1, a: 'x' } },
    'a, b; a: x, b: 1; 1',
  ],
  ['Title: {{title}} {{attrs.constructor}}', { title: ' ', attrs: {} }, ''],
  ['{{count}} {{sold}}', { count: 0, sold: false }, '0 false'],
  [undefined, { id: 'k', title: 'T', body: 'B\r\nC', price: 3 }, 'B\nC\n\nT'],
])('the template %j renders', (template, row, text) => {
  expect(createRenderer(template, ['id'])(new Map(Object.entries(row)))).toBe(text);
});

test.each([
  ['#', '', true],
  ['a.*', 'a.b', true],
  ['a.*', 'a.b.c', false],
  ['a.#', 'a', true],
  ['#.c.#.e', 'a.c.c.d.e', true],
  ['a.b', 'aXb', false],
  ['*', '', false],
])('the pattern %s and the routing key %j: %s', (pattern, routingKey, matches) => {
  expect(matchesTopic(pattern, routingKey)).toBe(matches);
});

test('numbers with exponents of any length sort in order, and among the others', () => {
  const sizes = [
    '1e-1000000000',
    '2e-999999999',
    '1e-49999999',
    '1e-9999999',
    '0.5',
    '1e9999999',
    '1e49999999',
    '9e99999999',
    '1e100000000',
  ];
  const texts = [...sizes.map((size) => `-${size}`).reverse(), '0e9999999', ...sizes].map(
    toSortableJsonNumber,
  );
  expect([...new Set(texts)].sort()).toEqual(texts);
  expect(toSortableJsonNumber('-12.5e3')).toBe(toSortableNumber('-12500'));
});
