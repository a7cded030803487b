import { expect, test } from 'vitest';
import { finish, everything } from '../support/generations.js';
import { readColumns, related } from '../support/joins.js';
import { plain } from '../support/messages.js';
import { createRandom } from '../support/random.js';
import { take } from '../support/runtime.js';
import { indexed, served } from '../support/search.js';

const VERSIONED = { source: { format: 'json', versionColumn: 'v' } };
const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);

/** RFC 7386's meaning, as the reference. */
function mergePatch(target, patch) {
  if (!isObject(patch)) return patch;
  const merged = new Map(Object.entries(isObject(target) ? target : {}));
  for (const [name, value] of Object.entries(patch)) {
    if (value === null) merged.delete(name);
    else merged.set(name, mergePatch(merged.get(name), value));
  }
  return Object.fromEntries(merged);
}

test('a patch changes its own columns, embeds only new text, and brings back no document', async () => {
  const runtime = await indexed(
    [{ id: 1, text: 'wool socks', price: 5, attrs: { size: 9, colour: 'red' } }],
    { metadata: ['price'] },
  );
  const { call, post } = await served(runtime);
  const patch = (id: number, body) => call('PATCH', `/v1/documents/${id}?wait=true`, body);
  runtime.provider.texts.length = 0;
  expect(await patch(1, { price: 4, attrs: { colour: null } })).toEqual({
    code: 200,
    id: '1',
    status: 'searchable',
  });
  expect(runtime.provider.texts).toEqual([]);
  await patch(1, { text: 'silk socks' });
  expect(
    (await post({ query: 'silk', mode: 'keyword', columns: true, filter: { price: 4 } })).hits,
  ).toMatchObject([{ columns: { text: 'silk socks' } }]);
  expect((await readColumns(runtime))[0].attrs).toEqual({ size: 9 });

  expect(await patch(1, { id: 2, price: 1 })).toEqual({
    code: 400,
    error: "the patch's id differs from the id in the path",
  });
  expect(await patch(1, { __deleted: true })).toEqual({
    code: 400,
    error: 'the patch: a patch cannot delete its row',
  });
  expect(await patch(1, {})).toMatchObject({ code: 400 });
  const wide = (prefix: string) =>
    Object.fromEntries(Array.from({ length: 9000 }, (_, at) => [prefix + at, 1]));
  expect([(await patch(1, wide('a'))).code, (await patch(1, wide('b'))).code]).toEqual([200, 422]);
  await call('DELETE', '/v1/documents/1');
  for (const id of [1, 2]) expect(await patch(id, { text: 'back' })).toMatchObject({ status: 'stale' });
  expect(await readColumns(runtime)).toEqual([]);
  await call('PUT', '/v1/documents/2', { text: 'a tent' });
  expect(await readColumns(runtime)).toEqual([{ id: '2', text: 'a tent' }]);
});

test('puts, patches and deletes, shuffled with duplicates, end as they would in order', async () => {
  const { below, pick, chance, scrambled } = createRandom(3);
  const generate = (depth: number) =>
    Object.fromEntries(
      ['a', 'b', '__proto__']
        .filter(() => chance(0.5))
        .map((name) => [name, depth > 0 && chance(0.6) ? generate(depth - 1) : pick([null, 1, 'x', [null]])]),
    );
  const [messages, expected] = [[], []];
  for (let id = 0; id < 80; id++) {
    let row;
    for (let v = 1; v <= 6; v++) {
      const [kind, columns] = [v === 1 ? below(4) : below(10), { ...generate(2), id, v }];
      messages.push(
        plain(kind < 2 ? columns : kind === 2 ? { id, v, __deleted: true } : { __patch: columns }),
      );
      row = kind < 2 ? columns : kind === 2 ? undefined : row && mergePatch(row, columns);
    }
    if (row) expected.push(row);
  }
  const runtime = await indexed([], { ...VERSIONED, embedding: { provider: 'none' } });
  for (const rest = scrambled(messages); rest.length > 0;) await take(runtime, rest.splice(0, 60));
  expect(expected.length).toBeGreaterThan(30);
  expect(await readColumns(runtime)).toEqual(expected);
});

test("patches with the row's own version all apply", async () => {
  const runtime = await indexed([{ id: 1, v: 5 }], { ...VERSIONED, embedding: { provider: 'none' } });
  await take(
    runtime,
    [...'abcdef'].map((name) => plain({ __patch: { id: 1, v: 5, [name]: 1 } })),
  );
  expect(Object.keys((await readColumns(runtime))[0])).toEqual([...'abcdef', 'id', 'v']);
});

test('a related row can be patched, and an exclusion purges what patches hold', async () => {
  const document = {
    table: 'items',
    relations: { brand: { table: 'brands', join: { brand_id: 'id' }, columns: ['name', 'country'] } },
    template: '{{brand.name}}',
  };
  const { runtime, edit } = await related(document, VERSIONED);
  await take(runtime, [
    plain({ __table: 'items', id: 1, v: 1, brand_id: 1, note: 'confidential' }),
    plain({ __table: 'brands', id: 1, v: 1, name: 'Acme', country: 'NO' }),
    plain({
      __patch: { __table: 'brands', id: 1, v: 2, name: 'Zenith', country: null, motto: 'confidential' },
    }),
    ...[1, 2].map((id) => plain({ __patch: { __table: 'items', id, v: 2, note: 'confidential too' } })),
  ]);
  await finish(await edit({ document: { exclude: ['note'] } }));
  expect(await readColumns(runtime)).toEqual([
    { __table: 'items', id: 1, v: 2, brand_id: 1, brand: { name: 'Zenith', country: null } },
  ]);
  expect(await everything(runtime)).not.toContain('confidential');
});
