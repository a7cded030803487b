import { expect, test } from 'vitest';
import { toFilterFields } from '../../../src/store/filters/encode-metadata.js';
import { removeReports, writeReport } from '../../../src/store/coordination/replica-reports.js';
import {
  editable,
  everything,
  expectFresh,
  finish,
  finishBuild,
  finishUntil,
  buildItem,
  itemsTo,
} from '../../support/generations.js';
import { change } from '../../support/messages.js';
import { readIndexCounts, toIds, search, take } from '../../support/runtime.js';

test('new metadata embeds nothing, builds no generation, and is served in one step', async () => {
  const { provider, first, edit } = await editable(450, { document: { metadata: ['title'] } });
  const runtime = await edit({ document: { metadata: ['price'] } });
  await take(first, [change('u', 20, { ...buildItem(1), price: 999 })]);
  const find = (filter) => search(first, 'boots', { mode: 'keyword', filter });
  await expect(find({ price: 999 })).rejects.toThrow('price');
  expect((await find({ title: 'item 1' })).map(({ metadata }) => metadata)).toEqual([{ title: 'item 1' }]);
  expect((await runtime.summary()).reshape).toEqual({ percent: 0, purging: false });

  await finishBuild(runtime);
  expect((await find({ price: { gte: 449 } })).map(({ metadata }) => metadata)).toEqual([
    { price: 999 },
    { price: 449 },
  ]);
  await expect(find({ title: 'item 1' })).rejects.toThrow('title');
  expect([provider.requests, (await runtime.state()).record.last]).toEqual([[], 1]);
  const [{ indexes }] = await runtime.store.db.query(`INFO FOR TABLE ${runtime.store.tables.document}`);
  expect(Object.keys(indexes).sort()).toEqual([
    toFilterFields('price').key,
    'filter_entries',
    'filter_version',
    'state',
  ]);
});

test('an excluded column is purged from documents and metadata, whatever spec a replica has', async () => {
  const { provider, first, edit } = await editable(250, { document: { metadata: ['note', 'price'] } });
  expect(await everything(first)).toContain('confidential249');
  const runtime = await edit({ document: { metadata: ['price'], exclude: ['NOTE'] } });
  expect((await search(first, 'boots', { mode: 'keyword' }))[0].metadata).toEqual({
    price: expect.any(Number),
  });
  await finishBuild(runtime);
  await take(first, [change('u', 20, buildItem(1))]);
  expect([await everything(runtime), provider.texts]).toEqual([
    expect.not.stringContaining('confidential'),
    [],
  ]);
  await expectFresh(runtime, itemsTo(250));
});

test('and from the text of every generation, with no document missing from search', async () => {
  const { first, edit } = await editable(20, { document: { template: '{{title}} {{note}}' } });
  await finish(await edit({ embedding: { model: 'new-24' }, generations: { promotion: 'Manual' } }));
  const runtime = await edit({
    document: { template: '{{title}}!', exclude: ['note'] },
    embedding: { model: 'new-24' },
    generations: { promotion: 'Manual' },
  });
  await runtime.lifecycle.reshape(await runtime.state(), new AbortController().signal);
  expect(await search(first, 'item', { mode: 'vector', limit: 50 })).toHaveLength(20);
  await finishUntil(runtime, ({ record }) => record.next.stage === 'merged');
  expect(await everything(runtime)).not.toContain('confidential');
});

test('a purge does not wait for a provider that is down', async () => {
  const { provider, edit } = await editable(5, { document: { template: undefined } });
  provider.fault = () => ({ status: 401, body: {} });
  const runtime = await edit({ document: { exclude: ['note'] } });
  await finishBuild(runtime);
  expect(await everything(runtime)).not.toContain('confidential');
  expect(await readIndexCounts(runtime)).toMatchObject({ documents: 5, pending: 5 });
  await take(runtime, [change('u', 20, buildItem(1))]);
  expect(await search(runtime, 'boots', { mode: 'keyword' })).toHaveLength(5);

  provider.fault = undefined;
  const mended = await edit({ document: { exclude: ['note'] } });
  await finish(mended);
  await expectFresh(mended, itemsTo(5));
});

test('a column that is let in again comes with the next event', async () => {
  const { edit } = await editable(2, { document: { template: undefined, exclude: ['note'] } });
  const runtime = await edit({ document: { exclude: [] } });
  await take(runtime, [change('u', 20, buildItem(1))]);
  expect(toIds(await search(runtime, 'confidential', { mode: 'keyword' }))).toEqual(['1']);
});

test('a rewrite waits for replicas of an earlier release to end', async () => {
  const { edit } = await editable(2);
  const runtime = await edit({ document: { exclude: ['note'] } });
  await writeReport(runtime.store, 'old', { revision: '', states: {}, held: 0 });
  await finish(runtime);
  expect((await runtime.summary()).reshape).toEqual({ percent: 0, purging: true });
  await removeReports(runtime.store, 'old');
  await finishBuild(runtime);
  expect(await everything(runtime)).not.toContain('confidential');
});
