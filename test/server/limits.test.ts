import { expect, test } from 'vitest';
import { exported, toIds } from '../support/runtime.js';
import { indexed, served } from '../support/search.js';

const wide = (count) => Object.fromEntries(Array.from({ length: count }, (_, at) => [`c${at}`, 0]));

test('the API names the limit that a write is past', async () => {
  const runtime = await indexed([]);
  const { call } = await served(runtime);
  const refusal = (fault) => ({ code: 400, error: expect.stringContaining(fault) });
  expect(await call('PUT', '/v1/documents/1', wide(16_384))).toEqual(refusal('more than 16,384 columns'));
  expect(await call('POST', '/v1/documents', { put: [{ id: 2 }, { id: 3, ...wide(16_384) }] })).toEqual(
    refusal('put[1]: it has more than 16,384 columns'),
  );
  expect(await call('PUT', '/v1/documents/4', { a: Array(2_000_000).fill(0) })).toEqual(
    refusal('2,000,000 values'),
  );
  expect(await call('PUT', '/v1/documents/5?wait=true', wide(16_383))).toMatchObject({ code: 200 });
  expect(toIds(await exported(runtime))).toEqual(['5']);
});
