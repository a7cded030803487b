import { expect, inject, onTestFinished, test } from 'vitest';
import { inspectDatabase } from '../../src/controller/postgres-source/steps/inspect-database.js';
import { createCapture, dropCapture } from '../../src/postgres/capture-objects.js';
import { Postgres } from '../../src/postgres/connection.js';
import { startPostgres } from '../rig/postgres.js';
import { buildPipeline } from '../support/pipeline.js';
import { database } from '../support/postgres.js';

const TABLE = 'CREATE TABLE items (id int PRIMARY KEY, title text)';
const NAME = { schema: 'public', name: 'items' };

const look = (source, record = {}, document = { template: '{{title}}' }, epoch = 0) =>
  inspectDatabase(
    source.db,
    buildPipeline({ document, source: { epoch } }),
    NAME,
    { slot: `rag_${source.name}`, ...record },
    'uid',
  );

test("a condition's columns must be in the table and in the log", async () => {
  const source = await database(
    `${TABLE}; ALTER TABLE items ADD attrs jsonb, ADD twice int GENERATED ALWAYS AS (id * 2) STORED`,
  );
  const where = { 'attrs.live': true, or: [{ titel: 'a' }, { twice: 4 }] };
  expect((await look(source, {}, { where })).faults).toEqual([
    {
      reason: 'ColumnMissing',
      message: expect.stringContaining('where uses "titel", which the table lacks'),
    },
    { reason: 'ColumnMissing', message: expect.stringContaining('where uses "twice", which is generated') },
  ]);
});

test.each([
  ['ALTER ROLE $user NOREPLICATION', 'Privileges'],
  ['REVOKE CREATE ON DATABASE $user FROM $user', 'Privileges'],
  ['REVOKE SELECT ON items FROM $user', 'Privileges'],
  ['CREATE ROLE $user_other; ALTER TABLE items OWNER TO $user_other', 'Privileges'],
  ['ALTER TABLE items ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY', 'Privileges'],
  ['ALTER TABLE items DROP CONSTRAINT items_pkey', 'PrimaryKey'],
  ['ALTER TABLE items REPLICA IDENTITY NOTHING', 'ReplicaIdentity'],
  ['ALTER TABLE items SET UNLOGGED', 'TableUnlogged'],
  ['ALTER TABLE items DROP title', 'ColumnMissing'],
  ["ALTER TABLE items DROP title, ADD title text GENERATED ALWAYS AS ('x') STORED", 'ColumnMissing'],
])('after %s, the SQL in the message mends it', async (statement, reason) => {
  const source = await database(TABLE);
  await source.admin(statement.replaceAll('$user', source.name));
  const { faults } = await look(source);
  expect(faults).toEqual([{ reason, message: expect.any(String) }]);
  await source.admin(/run (.*?;)/.exec(faults[0].message)[1]);
  expect((await look(source)).faults).toEqual([]);
});

test('a wrong key, a missing table and a wrong wal_level are named', async () => {
  expect((await look(await database(TABLE), {}, { key: ['title'] })).faults[0].message).toBe(
    'spec.document.key must be the primary key, ["id"]',
  );
  const server = await startPostgres({ settings: { wal_level: 'replica' } });
  onTestFinished(server.stop);
  const { faults } = await look(
    await database('CREATE VIEW items AS SELECT 1 AS id', { server: server.url }),
  );
  expect(faults).toMatchObject([
    { reason: 'WalLevel', message: expect.stringContaining('ALTER SYSTEM SET wal_level = logical;') },
    { reason: 'TableMissing' },
  ]);
});

test.each([
  ["SELECT pg_drop_replication_slot('$slot')", 'slot is gone'],
  ['ALTER PUBLICATION $slot DROP TABLE items', 'publication'],
  ["ALTER PUBLICATION $slot SET (publish = 'insert')", 'publication'],
  ['DELETE FROM $slot.offsets', 'offsets are gone'],
  [`UPDATE $slot.offsets SET offset_val = '{"lsn": 1}'`, 'ahead'],
  [`DROP TABLE items; ${TABLE}`, 'is new'],
])('%s is seen as a gap, and a drop leaves nothing', async (statement, gap) => {
  const source = await database(TABLE);
  const slot = `rag_${source.name}`;
  await createCapture(source.db, slot, NAME);
  await source.sql(
    `INSERT INTO ${slot}.offsets VALUES ('', '', json_build_object('lsn', pg_current_wal_insert_lsn() - '0/0'), now(), 1)`,
  );
  const record = { identity: (await look(source)).found.identity, started: true };
  expect((await look(source, record)).found.gap).toBeUndefined();
  await source.sql(statement.replace('$slot', slot));
  expect((await look(source, record)).found.gap).toContain(gap);
  expect(await source.leftovers()).not.toEqual([]);
  await dropCapture(source.db, slot);
  expect(await source.leftovers()).toEqual([]);
});

test('a column that stops being generated changes the fingerprint', async () => {
  const source = await database(
    `${TABLE}; ALTER TABLE items ADD twice int GENERATED ALWAYS AS (id * 2) STORED`,
  );
  const before = (await look(source)).found.table.fingerprint;
  await source.sql('ALTER TABLE items ALTER twice DROP EXPRESSION');
  expect((await look(source)).found.table.fingerprint).not.toBe(before);
});

test('a log that went back needs a new epoch', async () => {
  const [source, record] = [await database(TABLE), { reached: { epoch: 0, lsn: String(2n ** 60n) } }];
  expect((await look(source, record)).faults).toEqual([
    { reason: 'LogReset', message: expect.stringContaining('spec.source.epoch to 1') },
  ]);
  expect((await look(source, { reached: { epoch: 0, lsn: '1', reset: true } })).faults).toHaveLength(1);
  expect((await look(source, record, {}, 1)).faults).toEqual([]);
});

test.each([
  [(url) => url.replace('admin-password', 'hunter2'), "refused the URL's user name or password"],
  [(url) => url.replace('admin-password', 'hunter2#x'), 'percent-encoded'],
  [
    (url) => url.replace('admin-password', 'hunter2').replace(/:\d+\//, ':2/'),
    'cannot reach PostgreSQL at 127.0.0.1:2',
  ],
  [(url) => `${url}?sslmode=require`, 'does not support SSL'],
  [(url) => `${url}?password=hunter2`, 'no other'],
])('a URL that does not work is explained, without its password (%#)', async (spoil, message) => {
  const error = await new Postgres({ url: spoil(inject('postgresUrl')) })
    .query('SELECT 1')
    .catch((thrown) => thrown);
  expect(error.message).toContain(message);
  expect(error.message).not.toMatch(/hunter2|admin-password/);
});

test('columns that differ only in case refuse a new pipeline, though one is excluded, and the SQL mends it', async () => {
  const source = await database(`${TABLE}; ALTER TABLE items ADD note text, ADD "Note" text`);
  const { faults } = await look(source, {}, { exclude: ['note'] });
  expect(faults).toEqual([{ reason: 'ColumnCase', message: expect.any(String), advisory: true }]);
  await source.sql(/run (.*?;)/.exec(faults[0].message)[1]);
  expect((await look(source)).faults).toEqual([]);
});

test('what changes rows and sends no event changes the storage, and a plain write does not', async () => {
  const source = await database(
    `CREATE TYPE mood AS ENUM ('ok');
     CREATE TABLE items (id int PRIMARY KEY, title text, mood mood) PARTITION BY RANGE (id);
     CREATE TABLE part PARTITION OF items DEFAULT`,
  );
  const changes = async (statement) => {
    const before = (await look(source)).found.table.storage;
    await source.sql(statement);
    return (await look(source)).found.table.storage !== before;
  };
  expect(await changes("INSERT INTO items VALUES (1, 'one', 'ok'); ANALYZE items")).toBe(false);
  expect(await changes('ALTER TABLE items ALTER title TYPE text USING upper(title)')).toBe(true);
  expect(await changes("ALTER TYPE mood RENAME VALUE 'ok' TO 'fine'")).toBe(true);
  expect(await changes('TRUNCATE part')).toBe(true);
});

test('a table that others inherit from is refused, with the SQL that parts them', async () => {
  const source = await database(`${TABLE}; CREATE TABLE older () INHERITS (items)`);
  const { faults } = await look(source);
  expect(faults).toMatchObject([{ reason: 'Inheritance', advisory: true }]);
  await source.sql(/run (.*?;)/.exec(faults[0].message)[1]);
  expect((await look(source)).faults).toEqual([]);
});
