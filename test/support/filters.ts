import fc from 'fast-check';
import { parseJson, writeJson } from '../../src/common/json.js';
import { until } from '../rig/system.js';
import { readIndexStates } from '../../src/store/schema/read-index-states.js';
import { toLayout } from '../../src/store/schema/define-schema.js';
import { take } from './runtime.js';
import { indexed } from './search.js';

const numbers = (list: string) => parseJson(`[${list}]`);
const LONG = 'x'.repeat(199);

/** Each family holds values that are easily taken for each other. */
export const FAMILIES = [
  [
    'internal',
    'Internal',
    'internal ',
    'intern',
    '',
    "o'; DROP",
    'a:b',
    'a\0b',
    'a',
    '"\\\n',
    'é',
    'e\u0301',
  ],
  [7, '7', '007', '7.0', '+7', '7e0', ' 7', 70, 0, '-0', '0', -7, 0.1, '0.10', '.1', ...numbers('-0')],
  [true, false, 'true', 'TRUE', 'False', 't', 1, 'null'],
  [
    ...numbers('9007199254740992, 9007199254740993, -9007199254740993, 1e20, 100000000000000000000, 1e21'),
    ...['9007199254740993', '09007199254740993', '1e20', '100000000000000000001', 9007199254740991],
  ],
  [
    ...numbers(
      `1${'0'.repeat(38)}1, 1${'0'.repeat(38)}2, -1e40, 1e28, ${'9'.repeat(28)}, ${'9'.repeat(28)}.5, 12e456`,
    ),
    ...['12e456', '98e123', '120e455', `1${'0'.repeat(38)}1`, '-1e41', 1e300],
  ],
  [
    ...numbers(`7.${'0'.repeat(30)}1, 6.${'9'.repeat(31)}, 1e-400, -1e-400, 0.1${'0'.repeat(20)}1`),
    7,
    0,
    5e-324,
    '1e-400',
    0.1,
  ],
  [
    'Infinity',
    'infinity',
    '-infinity',
    '-Infinity',
    'NEGATIVE_INFINITY',
    'NaN',
    'NAN',
    'Nancy',
    5,
    '2026-01-05',
    1e300,
  ],
  [
    ...['2026-01-05', '2026-01-05T00:00:00Z', '2026-01-05 01:00+01', '2026-01-05T00:00:00.5Z', '2026-01'],
    ...['2026-01-05T00:00:00.000000001Z', '+002026-01-05', '1969-12-31T23:59:59.9Z', '2026-02-30'],
  ],
  [
    ...[
      '0000-01-01',
      '0000-01-01T00:00+05',
      '-000001-12-31T19:00Z',
      '0001-01-01',
      '-000044-03-15',
      '9999-12-31',
    ],
    ...['9999-12-31T23:00-05', '+010000-01-01T04:00Z', '9999-12-30T23:59:59.5Z', '+275760-09-13', 'infinity'],
  ],
  [
    LONG,
    `${LONG}xa`,
    `${LONG}xb`,
    `${LONG}xc`,
    `${LONG}😀`,
    `${LONG}😁`,
    `${LONG}x\ud800`,
    `${LONG}x\ud801`,
    '1'.repeat(201),
    ...numbers('1'.repeat(201)),
  ],
  [
    '\ud83d',
    '\ude00',
    '😀',
    '\ufffd',
    '\uffff',
    '\ud7ff',
    '\ud7ef',
    '\ud7f0',
    '\ue000',
    'a\ud83d',
    'a\ufffd',
    '\u{10ffff}',
  ],
  ['{"a":1}', '["internal"]', 'internal', '[]', '"a"'],
];

const NESTED = [{ a: 1 }, {}, ['internal'], [], [[7, '007'], null]];

/** Every value alone and in a list, and then lists of several. */
export function awkwardRows() {
  const singles = [...FAMILIES.flat(), ...NESTED, null];
  const lists = fc.sample(
    fc
      .constantFrom(...FAMILIES)
      .chain((family) => fc.array(fc.constantFrom(...family, ...NESTED, null), { maxLength: 4 })),
    { seed: 12, numRuns: singles.length },
  );
  return singles.map((value, id) => ({
    id,
    text: `lamp word${'abcdefg'[id % 7]} ${'plain '.repeat(id % 11)}`,
    one: value,
    list: [value],
    ...(id % 9 > 0 && { mixed: id % 3 === 0 ? singles[(id * 7) % singles.length] : lists[id] }),
  }));
}

export const COLUMNS = ['one', 'list', 'mixed'];

const tests = fc.constantFrom(...FAMILIES).chain((family) => {
  const operand = fc.constantFrom(...family);
  const bound = fc.constantFrom(...family.filter((value) => typeof value !== 'boolean'));
  const nullable = fc.oneof({ weight: 9, arbitrary: operand }, { weight: 1, arbitrary: fc.constant(null) });
  const named = (names, value) =>
    fc.tuple(fc.constantFrom(...names), value).map(([name, one]) => ({ [name]: one }));
  return named(
    COLUMNS,
    fc.oneof(
      named(['eq', 'ne'], nullable),
      named(['in', 'nin'], fc.array(nullable, { maxLength: 4 })),
      named(['contains'], operand),
      named(['icontains'], operand.map(String)),
      named(['lt', 'lte', 'gt', 'gte'], bound),
      fc
        .tuple(named(['gt', 'gte'], bound), named(['lt', 'lte'], bound))
        .map(([from, to]) => ({ ...from, ...to })),
    ),
  );
});

/** As a request gives them. */
export const { filter: awkwardFilters } = fc.letrec((tie) => ({
  filter: fc.oneof(
    { maxDepth: 3 },
    { weight: 3, arbitrary: tests },
    { weight: 1, arbitrary: tie('filter').map((part) => ({ not: part })) },
    {
      weight: 2,
      arbitrary: fc
        .tuple(fc.constantFrom('and', 'or'), fc.array(tie('filter'), { minLength: 1, maxLength: 3 }))
        .map(([join, parts]) => ({ [join]: parts })),
    },
  ),
}));

export const exactly = (row) => ({ routingKey: 'documents', headers: {}, body: writeJson(row) });

/** As `indexed`, with every digit of the rows' numbers, and once the indexes answer. */
export async function indexedExactly(rows, spec) {
  const runtime = await indexed([], spec);
  await take(runtime, rows.map(exactly));
  await indexesBuilt(runtime);
  return runtime;
}

export const indexesBuilt = (runtime) =>
  until('the indexes', async () =>
    (await readIndexStates(runtime.store, toLayout(await runtime.state()))).every(
      ({ state }) => state === 'Ready' || state === 'Merging',
    ),
  );

export const numericIds = (items) => items.map(({ id }) => Number(id)).sort((a, b) => a - b);
