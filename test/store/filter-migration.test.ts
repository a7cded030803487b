import { expect, test } from 'vitest';
import { findUnmigrated, migrateFilters } from '../../src/store/filters/migrate-metadata.js';
import { FILTER_INDEXES, encodeFilterValues } from '../../src/store/filters/encode-metadata.js';
import { until } from '../rig/system.js';
import { awkwardRows, exactly, indexedExactly, numericIds } from '../support/filters.js';
import { firstReleaseFilter, writeAsFirstRelease } from '../support/first-release.js';
import { finish, startUpkeep } from '../support/generations.js';
import { createRuntime, search, take } from '../support/runtime.js';

const TAGS = [['internal', '007'], ['7'], ['public', '007'], []];
const ROWS = Array.from({ length: 240 }, (_, id) => ({ id, text: `lamp ${id}`, tags: TAGS[id % 4] }));

async function firstReleaseStore(rows = ROWS) {
  const writer = await indexedExactly(rows, { metadata: ['tags'] });
  const { db, tables } = writer.store;
  const records = async () => (await db.query(`SELECT * FROM ${tables.document}`))[0];
  const fresh = await records();
  await writeAsFirstRelease(writer);
  for (const name of Object.keys(FILTER_INDEXES))
    await db.queryWithRetry(`REMOVE INDEX ${name} ON ${tables.document}`);
  writer.provider.texts.length = 0;
  return { writer, runtime: createRuntime(writer.pipeline), records, fresh };
}

async function expectRight(runtime) {
  const kinds = async (tags) => {
    const ids = numericIds(await search(runtime, 'lamp', { mode: 'keyword', filter: { tags }, limit: 1000 }));
    return [ids.length, ...new Set(ids.map((id) => id % 4))];
  };
  expect(await kinds({ nin: ['internal'] })).toEqual([180, 1, 2, 3]);
  expect(await kinds({ contains: '7' })).toEqual([60, 1]);
  expect(await kinds({ ne: '007' })).toEqual([120, 1, 3]);
}

const migrated = (runtime) => async () => (await findUnmigrated(runtime.store)).length === 0;

test('a store of the first release is right before, during and after its migration, which embeds nothing', async () => {
  const { writer, runtime, records, fresh } = await firstReleaseStore();
  const before = await records();
  await expectRight(runtime);
  expect(await records()).toEqual(before);

  expect(await runtime.prepare()).toMatchObject({ repaired: [] });
  await expectRight(runtime);
  await migrateFilters(runtime.store, await findUnmigrated(runtime.store));
  expect(await migrated(runtime)()).toBe(false);
  await expectRight(runtime);

  startUpkeep(runtime);
  await until('the migration', async () => (await expectRight(runtime), migrated(runtime)()));
  await expectRight(runtime);
  expect(await records()).toEqual(fresh);
  expect(writer.provider.texts.filter((text) => text.startsWith('lamp'))).toEqual([]);
});

test('what a pod of the first release writes after the migration is right at once, and migrated later', async () => {
  const { runtime, records, fresh } = await firstReleaseStore();
  await runtime.prepare();
  await until('the migration', async () => (await finish(runtime), migrated(runtime)()));
  await writeAsFirstRelease(runtime, (key) => key % 3 === 0);
  await expectRight(runtime);
  const later = createRuntime(runtime.pipeline);
  await until('the next', async () => (await finish(later), migrated(later)()));
  expect(await records()).toEqual(fresh);
});

test('a pod of the first release finds the fields that it filters by', () => {
  for (const row of awkwardRows()) {
    const [written, wanted] = [encodeFilterValues(row), firstReleaseFilter(row)];
    // Minus zero is written as zero.
    const plain = (value) => (Array.isArray(value) ? value.map(plain) : value === 0 ? 0 : value);
    for (const [name, value] of Object.entries(wanted)) expect(written[name]).toEqual(plain(value));
  }
});

test('a change that is committed during the migration stands', async () => {
  const { runtime } = await firstReleaseStore(ROWS.slice(0, 2));
  await runtime.prepare();
  const { db, tables } = runtime.store;
  const overtaken = {
    query: db.query.bind(db),
    async queryWithRetry(...call) {
      await take(runtime, [exactly({ ...ROWS[1], tags: ['internal'] })]);
      return db.queryWithRetry(...call);
    },
  };
  await migrateFilters({ db: overtaken, tables }, await findUnmigrated(runtime.store));
  expect(numericIds(await search(runtime, 'lamp', { filter: { tags: 'internal' } }))).toEqual([0, 1]);
});

test('large, deleted and spoilt documents are migrated too', async () => {
  const large = ROWS.slice(0, 8).map((row) => ({ ...row, body: 'x'.repeat(900_000) }));
  const { runtime } = await firstReleaseStore(large);
  await runtime.prepare();
  await take(runtime, [exactly({ id: 5, __deleted: true })]);
  await writeAsFirstRelease(runtime);
  await runtime.store.db.query(
    `UPDATE ${runtime.store.tables.document} SET columns = '{' WHERE key = '0' RETURN NONE`,
  );
  const found = async () => numericIds(await search(runtime, 'lamp', { filter: { tags: { ne: '007' } } }));
  expect(await found()).toEqual([1, 3, 7]);
  await until('the migration', async () => (await finish(runtime), migrated(runtime)()));
  expect(await found()).toEqual([1, 3, 7]);
});

test('one of the two shared indexes that is lost counts as repaired', async () => {
  const runtime = await indexedExactly([], { metadata: ['tags'] });
  const { db, tables } = runtime.store;
  await db.queryWithRetry(`REMOVE INDEX filter_entries ON ${tables.document}`);
  expect(await runtime.prepare()).toMatchObject({ repaired: [`${tables.document}.filter_entries`] });
});
