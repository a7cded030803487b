import { expect, onTestFinished, test } from 'vitest';
import { inspectDatabase } from '../../src/controller/postgres-source/steps/inspect-database.js';
import { publishRelatedTables } from '../../src/controller/postgres-source/steps/publish-related.js';
import { trackRelatedTables } from '../../src/controller/postgres-source/steps/track-related.js';
import { createCapture, dropCapture } from '../../src/postgres/capture-objects.js';
import { listPublishedTables } from '../../src/postgres/publication-tables.js';
import { listRequestedTables, readBackfill } from '../../src/store/coordination/backfill-job.js';
import { readSource, writeSource } from '../../src/store/coordination/postgres-source.js';
import { connectTo } from '../rig/postgres.js';
import { until } from '../rig/system.js';
import { buildPipeline } from '../support/pipeline.js';
import { database, findSourceFaults, ITEMS, remedyIn } from '../support/postgres.js';
import { preparedRuntime } from '../support/runtime.js';

test('each fault of a related table is named', async () => {
  const source = await database(`CREATE EXTENSION citext;
    CREATE COLLATION folded (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
    CREATE TABLE items (id int PRIMARY KEY, big bigint, ids int[], two char(2), label text, day date);
    CREATE TABLE others (id int PRIMARY KEY, name text, two char(2), three char(3), anycase citext, at timestamp,
      folded text COLLATE folded, twice int GENERATED ALWAYS AS (id * 2) STORED);
    CREATE TABLE blind (id int PRIMARY KEY, name text); ALTER TABLE blind REPLICA IDENTITY NOTHING;
    CREATE TABLE links (a int, b int, PRIMARY KEY (a, b));
    CREATE TABLE whole (id int PRIMARY KEY, name text) PARTITION BY RANGE (id); CREATE TABLE part PARTITION OF whole DEFAULT`);
  await source.admin('CREATE TABLE theirs (id int PRIMARY KEY, name text)');
  const base = { table: 'others', join: { id: 'id' }, columns: ['name'] };
  const check = async (changes, more = {}) =>
    (
      await findSourceFaults(
        source,
        {},
        { template: '{{other}}', relations: { other: { ...base, ...changes }, ...more } },
      )
    )
      .map(({ reason, message }) => `${reason}: ${message}`)
      .join('\n');

  for (const join of [{ big: 'id' }, { two: 'two' }, { label: 'id' }]) expect(await check({ join })).toBe('');
  expect(await check({ table: 'items', columns: ['label'] })).toBe('');
  for (const [changes, fault] of [
    [{ table: 'other' }, /^TableMissing: .* public.other;.*relations.other.table$/],
    [{ columns: ['nmae'] }, /^ColumnMissing: .*"nmae".*did you mean "name"/],
    [{ where: { gone: 1 } }, /^ColumnMissing: .*"gone"/],
    [{ join: { lable: 'name' } }, /^ColumnMissing: .*"items" lacks; did you mean "label"/],
    [{ columns: ['twice'] }, /^ColumnMissing: .*generated/],
    [{ key: ['name'] }, /^PrimaryKey: spec.document.relations.other.key must be/],
    [
      { through: { table: 'links', join: { id: 'a' } }, join: { b: 'id' } },
      /through.key must be .*\["a","b"\]/,
    ],
    [{ join: { ids: 'id' } }, /^JoinType: .*array/],
    [{ join: { label: 'anycase' } }, /^JoinType: .*citext/],
    [{ join: { label: 'folded' } }, /^JoinType: .*collation/],
    [{ join: { two: 'three' } }, /^JoinType: .*one length/],
    [{ join: { day: 'at' } }, /^JoinType: .*one type/],
    [{ table: 'theirs' }, /^Privileges: for the related table public.theirs/],
    [{ table: 'blind' }, /^ReplicaIdentity: for the related table public.blind/],
  ])
    expect(await check(changes)).toMatch(fault);
  expect(await check({ table: 'part' }, { more: { ...base, table: 'whole' } })).toMatch(/^PartitionOverlap/);
  await source.sql(remedyIn(await check({ table: 'blind' })));
  expect(await check({ table: 'blind' })).toBe('');
});

test('the publication follows the relations, and only the tables that need it are read again', async () => {
  const source = await database(`CREATE TABLE items (id int PRIMARY KEY);
    CREATE TABLE a (id int PRIMARY KEY, name text, more text); CREATE TABLE b (LIKE a INCLUDING ALL)`);
  const [{ store }, slot, cache] = [await preparedRuntime(buildPipeline()), `rag_${source.name}`, {}];
  await createCapture(source.db, slot, ITEMS);
  onTestFinished(() => dropCapture(source.db, slot));
  await writeSource(store, { slot });
  const published = async () =>
    (await listPublishedTables(source.db, slot)).map(({ quoted }) => quoted).sort();

  /** Gives the reason for a wait or a fault, or the tables of the backfill that was asked for, or false. */
  async function reconcile(columnsByTable) {
    const relations = Object.fromEntries(
      Object.entries(columnsByTable).map(([table, columns]) => [
        table,
        { table, join: { id: 'id' }, columns },
      ]),
    );
    const postgres = { urlSecretRef: { name: 'postgres' }, table: 'items' };
    const pipeline = buildPipeline({ source: { postgres }, document: { relations } });
    const [record, { snapshots }] = [await readSource(store), await readBackfill(store)];
    const { faults, found } = await inspectDatabase(source.db, pipeline, ITEMS, record, 'uid');
    const { waiting } = await publishRelatedTables(
      source.db,
      cache,
      store,
      record,
      found,
      faults.length === 0,
    );
    const tracked =
      faults[0] ??
      waiting ??
      (await trackRelatedTables(source.db, cache, { record() {} }, store, found.related));
    return tracked === true
      ? listRequestedTables(await readBackfill(store), snapshots)
      : tracked && tracked.reason;
  }
  // Other tests' transactions count too.
  const settled = (tables) =>
    until('the tables', () => reconcile(tables).then((one) => one !== 'Publishing' && one));

  const writer = await connectTo(source.url);
  onTestFinished(() => writer.end());
  await writer.query("BEGIN; INSERT INTO a VALUES (1, 'written before the table is published')");
  expect(await reconcile({ a: ['name'] })).toBe('Publishing');
  expect([await published(), (await readSource(store)).related]).toEqual([['a', 'items'], []]);
  await writer.query('COMMIT');
  expect(await settled({ a: ['name'] })).toEqual(['public.a']);

  const both = { a: ['name'], b: ['name'] };
  await source.sql('ALTER TABLE b REPLICA IDENTITY NOTHING');
  expect([await reconcile(both), await published()]).toEqual(['ReplicaIdentity', ['a', 'items']]);
  await source.sql('ALTER TABLE b REPLICA IDENTITY DEFAULT');
  expect(await settled(both)).toEqual(['public.b']);

  for (const [statement, outcome] of [
    ['ALTER TABLE a ADD unused int', false],
    ['ALTER TABLE a ALTER name TYPE varchar(99)', ['public.a']],
    ['TRUNCATE b', []],
    ['ALTER TABLE b RENAME TO c', 'TableMissing'],
  ]) {
    await source.sql(statement);
    expect(await reconcile(both)).toEqual(outcome);
  }
  expect(await published()).toEqual(['a', 'items']);
  await source.sql('CREATE TABLE b (LIKE c INCLUDING ALL)');
  expect(await settled(both)).toEqual(['public.b']);
  await source.sql(`ALTER PUBLICATION ${slot} DROP TABLE a`);
  expect(await settled(both)).toEqual(['public.a']);
  expect(await reconcile({ a: ['name', 'more'] })).toEqual(['public.a']);
  expect([await reconcile({}), await published()]).toEqual([false, ['items']]);
});
