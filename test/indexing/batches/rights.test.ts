import { expect, test } from 'vitest';
import { finish } from '../../support/generations.js';
import { related } from '../../support/joins.js';
import { search, take } from '../../support/runtime.js';
import { ISSUER } from '../../support/tenants.js';

const DOCUMENT = {
  table: 'pages',
  relations: { grants: { table: 'grants', many: true, join: { folder: 'folder' }, columns: ['group'] } },
  template: '{{text}} {{grants.group}}',
  metadata: ['owner', 'grants.group'],
};
const SPEC = { access: { ...ISSUER, claims: { owner: 'sub', 'grants.group': 'groups' } } };
const count = async (runtime, filter) =>
  (await search(runtime, 'minutes', { mode: 'keyword', filter, limit: 99 })).length;

test('a right is gone with its event, from the row or from a relation, and no provider is asked first', async () => {
  const { runtime, provider, send, write, load } = await related(DOCUMENT, SPEC);
  const pages = Array.from({ length: 40 }, (_, id) => ({
    id,
    text: `minutes ${id}`,
    owner: 'ann',
    folder: 1,
  }));
  await load({ pages, grants: ['staff', 'board'].map((group, id) => ({ id, folder: 1, group })) });
  provider.fault = () => 'hang';

  await send({ pages: [{ ...pages[0], owner: 'bo', text: 'new minutes' }] });
  // The new owner is not shown the old text, though the new one has yet to be embedded.
  expect([await count(runtime, { owner: 'ann' }), await count(runtime, { owner: 'bo' })]).toEqual([39, 0]);
  await send({ grants: [{ id: 0 }] }, 'd');
  expect([
    await count(runtime, { 'grants.group': 'staff' }),
    await count(runtime, { 'grants.group': 'board' }),
  ]).toEqual([0, 39]);
  await take(runtime, [write('t', 'grants', null)]);
  expect(await count(runtime, { 'grants.group': 'board' })).toBe(0);
  expect(provider.requests).toEqual([]);

  provider.fault = undefined;
  await finish(runtime);
  expect(provider.texts).toContain('new minutes');
});
