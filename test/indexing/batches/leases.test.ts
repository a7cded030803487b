import { expect, test } from 'vitest';
import {
  markPending,
  readSuspects,
  releasePending,
  takePending,
} from '../../../src/store/documents/pending-marks.js';
import { pipelineOf } from '../../support/pipeline.js';
import { preparedRuntime } from '../../support/runtime.js';

test('a mark whose holders keep dying is taken alone and ever later, until one survives it', async () => {
  const { store } = await preparedRuntime(pipelineOf({ embedding: { provider: 'none' } }));
  const ids = ['a'];
  const take = async (alone: boolean) =>
    (await takePending(store, 1, ids, 3600, { alone })).map(({ lapses }) => lapses ?? 0);
  const suspects = () => readSuspects(store, 1, ids, 3600);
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

  await releasePending(store, 1, ids);
  expect([await suspects(), await take(false)]).toEqual([[], [0]]);
});
