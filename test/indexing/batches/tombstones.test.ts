import { expect, test } from 'vitest';
import { until } from '../../rig/system.js';
import { generateHistory } from '../../support/history.js';
import { change, keyChange, plain, UNCHANGED } from '../../support/messages.js';
import { mistral, buildPipeline } from '../../support/pipeline.js';
import { createRandom } from '../../support/random.js';
import { exported, toIds, preparedRuntime, take } from '../../support/runtime.js';

const store = { tombstoneSeconds: 1 };
const row = (id, title = 'text') => ({ id, title });
const collect = (runtime) => runtime.tombstones.collect(new AbortController().signal);
const verdicts = async (runtime, messages) =>
  (await take(runtime, messages)).map(({ result, error }) => error?.reason ?? result);

async function tombstones({ store: { db, tables } }) {
  return (await db.query(`SELECT VALUE key FROM ${tables.document} WHERE state = 'deleted'`))[0];
}

const collectAll = (runtime) =>
  until('no tombstones', async () => (await collect(runtime), (await tombstones(runtime)).length === 0));

test('a young tombstone stays', async () => {
  const runtime = await preparedRuntime(buildPipeline());
  await take(runtime, [change('d', 20, { id: 1 })]);
  await collect(runtime);
  await collect(runtime);
  expect(await tombstones(runtime)).toEqual(['1']);
});

test('once it is gone, no older event brings its row back, and each that tries is refused', async () => {
  const runtime = await preparedRuntime(buildPipeline({ store }));
  await take(runtime, [
    change('c', 10, row(1)),
    change('u', 30, { id: 2, title: UNCHANGED }),
    change('d', 40, { id: 1 }),
  ]);
  await collectAll(runtime);

  expect(await verdicts(runtime, [change('c', 10, row(1))])).toEqual(['too-old']);
  // An old delete must not open the door for an event between it and the forgotten one.
  expect(await verdicts(runtime, [change('d', 15, { id: 1 })])).toEqual(['stale']);
  expect(await verdicts(runtime, [change('c', 20, row(1))])).toEqual(['too-old']);
  expect(await verdicts(runtime, keyChange(25, { id: 3 }, { id: 1 }, row(1)))).toEqual(['stale', 'too-old']);
  expect(toIds(await exported(runtime))).toEqual(['2']);

  const others = [
    change('c', 5, row(2, 'healed')),
    change('c', 5, row(1), { table: 'other' }),
    change('c', 50, row(1)),
  ];
  expect(await verdicts(runtime, others)).toEqual(['stale', 'applied', 'applied']);
  expect((await exported(runtime)).map(({ columns }) => columns)).toEqual([row(1), row(2, 'healed'), row(1)]);
});

test('a batch that was in flight during the delete and its collection brings nothing back', async () => {
  const provider = await mistral();
  const pipeline = buildPipeline({ store, embedding: provider.embedding });
  const [slow, other] = [await preparedRuntime(pipeline), await preparedRuntime(pipeline)];
  provider.fault = async ([text]) => {
    if (text === 'probe') return;
    provider.fault = undefined;
    await take(other, [change('d', 20, { id: 1 })]);
    await collectAll(other);
  };
  expect([await verdicts(slow, [change('c', 10, row(1))]), await exported(slow)]).toEqual([['too-old'], []]);
});

test('a whole history, replayed in any order after a collection, changes nothing', async () => {
  for (let seed = 0; seed < 4; seed++) {
    const random = createRandom(seed);
    const { messages } = generateHistory(random, { steps: 100 });
    const runtime = await preparedRuntime(buildPipeline({ store, document: { key: ['region', 'id'] } }));
    await take(runtime, messages);
    const before = await exported(runtime);
    await collectAll(runtime);
    for (const queue = random.scrambled(messages); queue.length > 0;) await take(runtime, queue.splice(0, 8));
    expect(await exported(runtime), `seed ${seed}`).toEqual(before);
  }
});

test("those ordered by a version stay, since a new row's version may be lower", async () => {
  const runtime = await preparedRuntime(
    buildPipeline({ store, source: { format: 'json', versionColumn: 'v' } }),
  );
  await take(runtime, [plain({ id: 1, v: 9, __deleted: true })]);
  const { db, tables } = runtime.store;
  await until('it to be judged', async () => {
    await collect(runtime);
    return (await db.query(`SELECT VALUE seenDeleted FROM ${tables.document}`))[0][0] === 'kept';
  });
  expect(await verdicts(runtime, [plain({ id: 1, v: 8 }), plain({ id: 2, v: 1 })])).toEqual([
    'stale',
    'applied',
  ]);
});
