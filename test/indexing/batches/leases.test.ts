import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { StoreError } from '../../../src/store/client/errors.js';
import {
  leasePending,
  markPending,
  readPending,
  releaseLeases,
} from '../../../src/store/documents/pending-marks.js';
import { change } from '../../support/messages.js';
import { mistral, buildPipeline } from '../../support/pipeline.js';
import { readIndexCounts, take as ingest, preparedRuntime } from '../../support/runtime.js';

test('a mark whose holders keep dying is taken alone and ever later, until one survives it', async () => {
  const { store } = await preparedRuntime(buildPipeline({ embedding: { provider: 'none' } }));
  const ids = ['a'];
  const take = async (alone: boolean) =>
    (await leasePending(store, 1, ids, 3600, { alone })).leased.map(({ lapses }) => lapses ?? 0);
  // Suspects come with an attempt to lease, so the mark is put back as it was.
  async function suspects() {
    const [[{ id, ...mark }]] = await store.db.query(`SELECT * FROM ${store.tables.pending(1)}`);
    const found = await leasePending(store, 1, ids, 3600, { alone: false });
    await store.db.query('UPDATE $id CONTENT $mark', { id, mark });
    return found.suspects;
  }
  const pass = (hours: number) =>
    store.db.query(`UPDATE ${store.tables.pending(1)} SET leasedAt = leasedAt - ${hours}h`);
  await markPending(store, 1, ids);

  expect([await take(false), await take(false), await take(true)]).toEqual([[0], [], []]);
  await pass(1);
  expect([await suspects(), await take(false)]).toEqual([[], [1]]);
  await pass(1);
  expect([await take(false), await suspects(), await take(true)]).toEqual([[], ids, [2]]);
  for (const [at, hours] of [4, 16, 64, 256, 256].entries()) {
    await pass(hours - 1);
    expect([await suspects(), await take(true)]).toEqual([[], []]);
    await pass(1);
    expect([await suspects(), await take(true)]).toEqual([ids, [at + 3]]);
  }

  await releaseLeases(store, 1, ids);
  expect([await suspects(), await take(false)]).toEqual([[], [0]]);
});

describe('when the store refuses the commit of a pending document', () => {
  const options = { batchSize: 8, leaseSeconds: 3600, signal: new AbortController().signal, refused() {} };

  /** One pending document whose mark has the fields given, after a pass in which every commit failed. */
  async function failPass(fields: string) {
    const provider = await mistral();
    const pipeline = buildPipeline({ document: { template: '{{title}}' }, embedding: provider.embedding });
    provider.fault = () => ({ status: 401, body: {} });
    await ingest(await preparedRuntime(pipeline), [change('c', 10, { id: 1, title: 'boots' })]);
    provider.fault = undefined;

    const runtime = await preparedRuntime(pipeline);
    const { store } = runtime;
    await store.db.query(`UPDATE ${store.tables.pending(1)} SET ${fields}`);
    const query = store.db.query.bind(store.db);
    const spy = vi
      .spyOn(store.db, 'query')
      .mockImplementation((statements, bindings) =>
        bindings?.updated ? Promise.reject(new StoreError('the disk is full')) : query(statements, bindings),
      );
    onTestFinished(() => spy.mockRestore());
    const pass = async () => runtime.pending.pass((await runtime.state()).serving, options);
    await expect(pass()).rejects.toThrow('the disk is full');
    const ids = await readPending(store, 1, '', 8);
    const lease = (alone: boolean) => leasePending(store, 1, ids, 3600, { alone });
    return { runtime, ids, lease, pass, recover: () => spy.mockRestore() };
  }

  test.each([
    ['none', 'leasedAt = NONE', undefined],
    ['one', 'leasedAt = time::now() - 1h', 1],
  ])('its mark is free at once, and its lapses stay at %s', async (_, fields, lapses) => {
    const { ids, lease, pass } = await failPass(fields);
    await expect(pass()).rejects.toThrow('the disk is full');
    const { leased, suspects } = await lease(false);
    expect([leased.map((mark) => [mark.id, mark.lapses]), suspects]).toEqual([[[ids[0], lapses]], []]);
  });

  const suspect = 'lapses = 2, leasedAt = time::now() - 4h';

  test('a suspect stays one, with no lapse added', async () => {
    const { ids, lease } = await failPass(suspect);
    expect(await lease(false)).toEqual({ leased: [], suspects: ids });
    expect((await lease(true)).leased).toMatchObject([{ lapses: 3 }]);
  });

  test('a suspect is embedded once the store works again', async () => {
    const { runtime, pass, recover } = await failPass(suspect);
    recover();
    expect(await pass()).toBe(1);
    expect(await readIndexCounts(runtime)).toMatchObject({ documents: 1, pending: 0 });
  });
});
