import fc from 'fast-check';
import { expect, test } from 'vitest';
import { matchesFilter } from '../../src/common/filters/operators.js';
import { toSortableText } from '../../src/common/filters/comparable-values.js';
import { parseJson } from '../../src/common/json.js';
import { parseFilter } from '../../src/search/parse-filter.js';
import { CASES } from '../support/filter-cases.js';

const parse = (json: string) => parseFilter(parseJson(json), { metadata: ['value', 'constructor'] });

test.each(CASES)('the meaning of case %#', (json, passing, failing) => {
  const filter = parse(`{"value": ${json}}`);
  const values = parseJson(`[${[passing, failing].filter(Boolean).join(', ')}]`);
  expect(values.filter((value) => matchesFilter(filter, { value }))).toEqual(parseJson(`[${passing}]`));
});

test('a column that the row lacks is null, whatever its name', () => {
  expect(matchesFilter(parse('{"constructor": null}'), {})).toBe(true);
});

test.each([
  ['{"value": ["a"]}', 'filter.value.eq: must be one value; for several use "in"'],
  ['{"value": {"nin": "a"}}', 'filter.value.nin: must be a list'],
  ['{"value": {"in": [["a"]]}}', 'filter.value.in: must be a list'],
  ['{"value": {"lt": true}}', 'filter.value.lt: must be a number, date or text'],
  ['{"value": {"contains": null}}', 'filter.value.contains: must be one value'],
])('%s is refused', (json, message) => {
  expect(() => parse(json)).toThrow(message);
});

test('a stored text keeps the order and the parts of its code points', () => {
  const unit = fc.constantFrom(
    'a',
    '\ud7ee',
    '\ud7ef',
    '\ud7f0',
    '\ud7ff',
    '\ud800',
    '\udbff',
    '\udc00',
    '\udfff',
    '\ue000',
  );
  const text = fc.string({ unit, maxLength: 4 });
  const points = (one) =>
    [...one].map((character) => `<${character.codePointAt(0).toString(16).padStart(6, '0')}>`).join('');
  const order = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));
  const property = fc.property(text, text, (a, b) => {
    const [left, right] = [a, b].map(toSortableText);
    expect([left.isWellFormed(), order(left, right), left.includes(right)]).toEqual([
      true,
      order(points(a), points(b)),
      points(a).includes(points(b)),
    ]);
  });
  fc.assert(property, { numRuns: 3000, seed: 12 });
});
