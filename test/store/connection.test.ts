import { expect, test } from 'vitest';
import { takeArrivalNumber } from '../../src/store/coordination/source-epochs.js';
import { Conflict } from '../../src/store/client/errors.js';
import { buildPipeline } from '../support/pipeline.js';
import { preparedRuntime } from '../support/runtime.js';

test('compare-and-set loses no update among concurrent writers', async () => {
  const { db, tables } = (await preparedRuntime(buildPipeline())).store;
  const counter = `${tables.pipeline}:counter`;
  await db.query(`CREATE ${counter} SET n = 0`);
  let won = 0;
  async function write() {
    for (let round = 0; round < 250; round++) {
      const [[n]] = await db.query(`SELECT VALUE n FROM ${counter}`);
      await db.query(`IF !(UPDATE ${counter} SET n = $n + 1 WHERE n = $n) { THROW "stale" }`, { n }).then(
        () => won++,
        (error) => expect(error).toBeInstanceOf(Conflict),
      );
    }
  }
  await Promise.all([1, 2, 3, 4, 5, 6].map(write));
  expect(await db.query(`SELECT VALUE n FROM ${counter}`)).toEqual([[won]]);
});

test('no two callers get the same turn', async () => {
  const { store } = await preparedRuntime(buildPipeline());
  const turns = await Promise.all(Array.from({ length: 12 }, () => takeArrivalNumber(store)));
  expect(new Set(turns).size).toBe(12);
});
