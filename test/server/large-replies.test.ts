import { randomUUID } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { LIMITS } from '../../src/server/schemas.js';
import { parseFilter } from '../../src/search/parse-filter.js';
import { parseSearchRequest } from '../../src/search/request.js';
import { findFilteredChunks, scanFilteredChunks } from '../../src/store/search/find-filtered-chunks.js';
import { plain } from '../support/messages.js';
import { toIds, take } from '../support/runtime.js';
import { indexed, served } from '../support/search.js';
import { MiB, watchTraffic } from '../support/traffic.js';

const BLOB = 'x'.repeat(600_000);
const range = (count) => Array.from({ length: count }, (_, id) => id);
const paragraphs = (count, word = 'boots') =>
  range(count)
    .map((n) => `${word} number ${n} here`)
    .join('\n\n');
const SMALL_CHUNKS = { chunking: { maxTokens: 8, overlapTokens: 0 } };

test('a search whose hits repeat a large row is cut to the best that fit, and says so', async () => {
  const { post, url } = await served(
    await indexed([{ id: 1, text: paragraphs(60), blob: BLOB }], SMALL_CHUNKS),
  );
  const request = { query: 'boots', chunks: 'all', limit: 1000, highlight: true };
  const whole = await post(request);
  expect([whole.hits.length, whole.partial]).toEqual([60, undefined]);

  const body = JSON.stringify({ ...request, columns: true });
  const text = await (await fetch(`${url}/v1/search`, { method: 'POST', body })).text();
  expect(text.length).toBeLessThan(8 * MiB + 1000);
  const { hits, ...rest } = JSON.parse(text);
  expect(rest).toEqual({ partial: true, warnings: [expect.stringMatching(/best 13 of 60 hits.*8 MiB/)] });
  expect(hits.map(({ columns, ...hit }) => [columns.blob.length, hit])).toEqual(
    whole.hits.slice(0, 13).map((hit) => [BLOB.length, hit]),
  );
});

test('large documents are searched and listed in pages of bytes, and a client that pages gets all', async () => {
  const rows = range(24).map((id) => ({ id, text: 'boots', odd: id % 2, blob: BLOB }));
  const runtime = await indexed(rows, { metadata: ['odd'] });
  const { call, post } = await served(runtime);
  const traffic = watchTraffic(runtime);
  async function pages(query) {
    const found = [];
    for (let after = ''; after !== undefined;) {
      const page = await call('GET', `/v1/documents?${query}&after=${after}`);
      found.push(toIds(page.documents).map(Number));
      after = page.next;
    }
    return found;
  }
  const [all, odd] = [await pages('limit=1000'), await pages('filter={"odd":1}')];
  expect([all.flat(), odd.flat()]).toEqual([range(24), range(12).map((n) => 2 * n + 1)]);
  expect(Math.max(...all.map((page) => page.length))).toBeLessThan(11);

  const byId = range(24)
    .map((id) => `id=${23 - id}`)
    .join('&');
  expect(await pages(byId)).toEqual([range(24)]);
  const { byIdBytes } = LIMITS;
  onTestFinished(() => void Object.assign(LIMITS, { byIdBytes }));
  LIMITS.byIdBytes = 5 * MiB;
  const cut = await pages(byId);
  expect([cut.length > 1, cut.flat()]).toEqual([true, range(24)]);

  const found = await post({ query: 'boots', columns: true, limit: 24 });
  expect([toIds(found.hits), found.partial]).toEqual([range(13).map(String), true]);
  expect(traffic.received).toBeLessThan(5 * MiB);
});

test('one row that is larger than a reply or a page still comes whole', async () => {
  const blob = BLOB.repeat(15);
  const { call, post } = await served(await indexed([{ id: 1, text: 'boots', blob }]));
  const { hits, partial } = await post({ query: 'boots', columns: true });
  const { columns } = await call('GET', '/v1/documents/1');
  expect([hits[0].columns.blob.length, partial, columns.blob.length]).toEqual([
    blob.length,
    undefined,
    blob.length,
  ]);
});

test('1,000 ids can be asked for, and past that or the size of a URL the error is JSON', async () => {
  const ids = range(1000).map(() => randomUUID());
  const { call } = await served(await indexed([ids[0], ids[999]].map((id) => ({ id, text: 'a' }))));
  const ask = (list) => call('GET', `/v1/documents?${list.map((id) => `id=${id}`).join('&')}`);
  expect(toIds((await ask(ids)).documents)).toEqual([ids[0], ids[999]].sort());
  expect(await ask([...ids, 'more'])).toEqual({ code: 400, error: expect.stringContaining('1000') });
  expect(await ask(ids.map((id) => id.repeat(30)))).toEqual({
    code: 431,
    error: expect.stringContaining('fewer ids'),
  });
});

test('keyword candidates that fit no page are all scored', async () => {
  const filler = '-'.repeat(7000);
  const runtime = await indexed([], { embedding: { provider: 'none' }, chunking: { maxTokens: 8000 } });
  await take(
    runtime,
    range(800).map((id) => plain({ id, text: `${id === 777 ? 'boots ' : ''}boots ${filler}` })),
  );
  const { post } = await served(runtime);
  const traffic = watchTraffic(runtime);
  for (const exact of [false, true]) {
    const { hits, partial } = await post({ query: 'boots', mode: 'keyword', limit: 2, exact });
    expect([toIds(hits), partial]).toEqual([['777', '0'], undefined]);
  }
  expect(traffic.received).toBeLessThan(5 * MiB);
});

test("a filter's chunks are listed as far as they are wanted, and a search that runs out of time says so", async () => {
  const rows = range(6).map((id) => ({ id, odd: id % 2, text: paragraphs(id < 4 ? 30 : 2) }));
  const runtime = await indexed(rows, { metadata: ['odd'], ...SMALL_CHUNKS });
  const filter = parseFilter({ odd: 1 }, (await runtime.state()).shape);
  const count = async (most) => (await findFilteredChunks(runtime.store, 1, filter, most)).length;
  expect([await count(1000), await count(40), await count(1)]).toEqual([62, 41, 2]);
  const pages = [];
  for await (const page of scanFilteredChunks(runtime.store, 1, undefined)) pages.push(...page);
  expect(pages).toHaveLength(124);

  const request = parseSearchRequest({ query: 'boots', exact: true });
  expect(await runtime.searcher.search(request, { seconds: 0 })).toMatchObject({
    partial: true,
    warnings: [expect.stringContaining('was ended after')],
  });
});
