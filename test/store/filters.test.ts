import fc from 'fast-check';
import { expect, test } from 'vitest';
import { toVector } from '../rig/embedding-server.js';
import { toIds, search } from '../support/runtime.js';
import { indexed } from '../support/search.js';

const KINDS = ['shoe', 'tent', "o'; DROP", '007', '7'];
const day = (n) => `2026-01-${String(1 + (n % 28)).padStart(2, '0')}`;
// Prices are text, as from CSV.
const ROWS = Array.from({ length: 120 }, (_, id) => ({
  id,
  text: `lamp word${'abcdefg'[id % 7]} ${'plain '.repeat(id % 11)}`,
  price: id % 10 === 0 ? null : String((id * 37) % 150),
  kind: KINDS[id % 5],
  sold: day(id * 3),
  tags: KINDS.filter((_, at) => (id >> at) & 1),
}));

const ORDER = { lt: (a, b) => a < b, lte: (a, b) => a <= b, gt: (a, b) => a > b, gte: (a, b) => a >= b };
const [kind, comparison] = [fc.constantFrom(...KINDS), fc.constantFrom(...Object.keys(ORDER))];

/** Pairs of a filter and the same test in plain code. */
const { filter: filters } = fc.letrec((tie) => ({
  filter: fc.oneof(
    { maxDepth: 3 },
    fc
      .tuple(comparison, fc.nat(150))
      .map(([is, n]) => [
        { price: { [is]: n } },
        (row) => row.price !== null && ORDER[is](Number(row.price), n),
      ]),
    fc
      .tuple(comparison, fc.nat(27))
      .map(([is, n]) => [
        { sold: { [is]: `${day(n)}T01:00:00+01:00` } },
        (row) => ORDER[is](row.sold, day(n)),
      ]),
    kind.map((value) => [{ kind: value }, (row) => row.kind === value]),
    kind.map((value) => [{ kind: { ne: value } }, (row) => row.kind !== value]),
    fc
      .array(kind, { maxLength: 3 })
      .map((values) => [{ kind: { in: values } }, (row) => values.includes(row.kind)]),
    fc
      .constantFrom('shoe', 'tent')
      .map((value) => [{ tags: { contains: value } }, (row) => row.tags.includes(value)]),
    fc.constant([{ price: null }, (row) => row.price === null]),
    tie('filter').map(([inner, passes]) => [{ not: inner }, (row) => !passes(row)]),
    fc
      .tuple(fc.constantFrom('and', 'or'), fc.array(tie('filter'), { minLength: 1, maxLength: 3 }))
      .map(([join, parts]) => [
        { [join]: parts.map(([part]) => part) },
        (row) => parts[join === 'and' ? 'every' : 'some'](([, passes]) => passes(row)),
      ]),
  ),
}));

test.each([
  ['the subset', 1000],
  ['the indexes', 1],
])('a filter gives the true nearest matches, by way of %s', async (_, exactScanLimit) => {
  const runtime = await indexed(ROWS, {
    metadata: ['price', 'kind', 'sold', 'tags'],
    search: { exactScanLimit },
  });
  const question = toVector('lamp wordc', 256);
  const similarity = (row) =>
    toVector(row.text, 256).reduce((sum, value, at) => sum + value * question[at], 0);
  const property = fc.asyncProperty(filters, async ([filter, passes]) => {
    const passing = ROWS.filter(passes);
    const all = await search(runtime, 'lamp', { mode: 'keyword', filter, limit: 200 });
    expect(
      toIds(all)
        .map(Number)
        .sort((a, b) => a - b),
    ).toEqual(toIds(passing));
    const nearest = await search(runtime, 'lamp wordc', { mode: 'vector', filter, limit: 5, ef: 200 });
    expect(nearest.every(({ id }) => passes(ROWS[id]))).toBe(true);
    const best = passing
      .map(similarity)
      .sort((a, b) => b - a)
      .slice(0, 5);
    expect(nearest.map(({ score }) => score)).toEqual(best.map((score) => expect.closeTo(score, 4)));
  });
  await fc.assert(property, { numRuns: 40, seed: 5 });
});
