import { expect, test } from 'vitest';
import { parseJson } from '../../src/common/json.js';
import { parseFilter } from '../../src/search/parse-filter.js';
import { findDocuments } from '../../src/store/documents/find-documents.js';
import { findUnmigrated } from '../../src/store/filters/migrate-metadata.js';
import { CASES } from '../support/filter-cases.js';
import { indexedExactly, numericIds } from '../support/filters.js';
import { writeAsFirstRelease } from '../support/first-release.js';
import { search } from '../support/runtime.js';

const ROWS = CASES.flatMap(([, passing, failing], group) =>
  [passing, failing].flatMap((values, at) =>
    parseJson(`[${values}]`).map((value) => ({ text: 'lamp', group, value, passes: at === 0 })),
  ),
).map((row, id) => ({ id, ...row }));

test.each(['this', 'the first'])(
  'each case is answered rightly from what %s release wrote',
  async (release) => {
    const runtime = await indexedExactly(ROWS, {
      metadata: ['group', 'value'],
      embedding: { provider: 'none' },
    });
    if (release !== 'this') await writeAsFirstRelease(runtime);
    for (const [group, [json]] of CASES.entries()) {
      const hits = await search(runtime, 'lamp', { filter: { group, value: parseJson(json) }, limit: 1000 });
      expect
        .soft(numericIds(hits), json.slice(0, 60))
        .toEqual(numericIds(ROWS.filter((row) => row.group === group && row.passes)));
    }
  },
);

test('the deepest, widest and longest filters are answered', async () => {
  const rows = [0, 1, 2].map((id) => ({ id, text: 'lamp', tags: [`tag${id}`], many: [] }));
  rows[2].many = Array.from({ length: 1500 }, (_, at) => `tag${at}`);
  const metadata = ['tags', 'many'];
  const runtime = await indexedExactly(rows, { metadata, search: { exactScanLimit: 1 } });
  const times = (length, make) => Array.from({ length }, (_, at) => make(at));
  const others = times(999, (at) => (at % 2 ? `other${at}` : at));
  const failing = [
    { contains: '2026-01-05' },
    { gt: 'Infinity', lt: 'A' },
    { in: [7, '7', true, '2026-01-05', null] },
  ];
  let deep = { tags: { ne: 'tag0' } };
  for (let level = 1; level < 8; level++)
    deep = { or: [deep, ...times(10, (at) => ({ tags: failing[at % 3] }))], many: { ne: 'a' } };
  // Each of these nests a little deeper, up to the point where a part is set aside.
  const wide = [0, 1, 2].map((pairs) => {
    const negated = (part, left) => (left === 0 ? part : negated({ not: { not: part } }, left - 1));
    return {
      not: { or: [...times(70, (at) => negated({ tags: failing[at % 3] }, pairs)), { tags: 'tag0' }] },
    };
  });

  async function found(filter) {
    const ids = numericIds(await search(runtime, 'lamp', { filter }));
    const [listed, page] = [[], { prefix: '', after: '', limit: 10 }];
    for await (const documents of findDocuments(runtime.store, parseFilter(filter, { metadata }), page))
      listed.push(...documents.map(({ key }) => Number(key)));
    expect(listed).toEqual(ids);
    return ids;
  }
  await writeAsFirstRelease(runtime, (key) => key === '1');
  for (const filter of [deep, ...wide]) expect(await found(filter)).toEqual([1, 2]);
  expect(await found({ tags: { in: [...others, 'tag1'] } })).toEqual([1]);
  expect(await found({ many: 'tag1499' })).toEqual([2]);
});

test('a row whose inner lists are too long for comparables is tested by its columns', async () => {
  const grid = [['007', ...Array(100_000).fill(0)]];
  const rows = [grid, ['7']].map((value, id) => ({ id, text: 'lamp', value }));
  const runtime = await indexedExactly(rows, { metadata: ['value'] });
  const found = async (value) => numericIds(await search(runtime, 'lamp', { filter: { value } }));
  expect([await found('007'), await found({ ne: '007' }), await found('7')]).toEqual([[0], [1], [1]]);
  expect(await findUnmigrated(runtime.store)).toEqual([]);
});
