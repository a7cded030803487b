import { expect, inject, onTestFinished, test } from 'vitest';
import { partitionFaults } from '../../src/controller/postgres-source/steps/admit-table.js';
import { PublicationGuard } from '../../src/controller/postgres-source/publication-guard.js';
import { createCapture, readCapture } from '../../src/postgres/capture-objects.js';
import { describeTable } from '../../src/postgres/describe-table.js';
import { connectTo } from '../rig/postgres.js';
import { until } from '../rig/system.js';
import { database, findSourceFaults, ITEMS, remedyIn } from '../support/postgres.js';

const probe = await connectTo(inject('postgresUrl'));
const on18 = Number((await probe.query('SHOW server_version_num')).rows[0].server_version_num) >= 180_000;
await probe.end();

const ROW = "INSERT INTO items (id, title) VALUES (1, 'a')";
const PLAIN = `CREATE TABLE items (id int PRIMARY KEY, title text NOT NULL); ${ROW}`;
const PARTITIONED = `CREATE TABLE items (id int PRIMARY KEY, title text NOT NULL) PARTITION BY RANGE (id);
  CREATE TABLE middle PARTITION OF items DEFAULT PARTITION BY RANGE (id); CREATE TABLE leaf PARTITION OF middle DEFAULT; ${ROW}`;
const STORED = 'ALTER TABLE items ADD twice int NOT NULL GENERATED ALWAYS AS (id * 2) STORED';
const VIRTUAL = 'ALTER TABLE items ADD twice int GENERATED ALWAYS AS (id * 2) VIRTUAL';
const full = (table: string) => `ALTER TABLE ${table} REPLICA IDENTITY FULL`;
const indexed = (table: string, columns: string) =>
  `CREATE UNIQUE INDEX other ON ${table} ${columns}; ALTER TABLE ${table} REPLICA IDENTITY USING INDEX other`;
const rekeyed = (key: string) => `ALTER TABLE items DROP CONSTRAINT items_pkey, ADD PRIMARY KEY ${key}`;

/** A table, a change to it, and whether writes fail once it is published. */
const HAZARDS = [
  ['no identity', PLAIN, 'ALTER TABLE items REPLICA IDENTITY NOTHING', true],
  ['a dropped key', PLAIN, 'ALTER TABLE items DROP CONSTRAINT items_pkey', true],
  ['a deferrable key', PLAIN, rekeyed('(id) DEFERRABLE'), true],
  ['a dropped identity index', PLAIN, `${indexed('items', '(title)')}; DROP INDEX other`, true],
  ['a partition with no identity', PARTITIONED, 'ALTER TABLE leaf REPLICA IDENTITY NOTHING', true],
  ['FULL and a stored column', PLAIN, `${STORED}; ${full('items')}`, on18],
  ['a FULL partition and a stored column', PARTITIONED, `${STORED}; ${full('leaf')}`, on18],
  ['a stored column in the key', PLAIN, `${STORED}; ${rekeyed('(twice)')}`, on18],
  ['a stored column in the identity index', PLAIN, `${STORED}; ${indexed('items', '(id, twice)')}`, on18],
  ...(on18
    ? [
        ['FULL and a virtual column', PLAIN, `${VIRTUAL}; ${full('items')}`, true],
        ['a FULL partition and a virtual column', PARTITIONED, `${VIRTUAL}; ${full('leaf')}`, true],
      ]
    : []),
];

const HARMLESS = [
  ['FULL', PLAIN, full('items')],
  ['a generated column outside the key', PLAIN, on18 ? VIRTUAL : STORED],
  ['a generated column that the key only includes', PLAIN, `${STORED}; ${rekeyed('(id) INCLUDE (twice)')}`],
  ['a generated column that was dropped', PLAIN, `${STORED}; ${full('items')}; ALTER TABLE items DROP twice`],
  ['a FULL parent of plain partitions', PARTITIONED, `${STORED}; ${full('items')}`],
  [
    'a child by inheritance, with no key',
    PLAIN,
    "CREATE TABLE child () INHERITS (items); INSERT INTO child VALUES (2, 'b')",
    [{ reason: 'Inheritance', advisory: true }],
  ],
];

/** Which of an update and a delete the server refuses. */
async function refusedWrites({ sql }) {
  const refused = [];
  for (const statement of ["UPDATE items SET title = title || 'x'", 'DELETE FROM items']) {
    await sql('BEGIN');
    await sql(statement).catch(({ message }) => refused.push(/^cannot (update|delete)/.exec(message)[1]));
    await sql('ROLLBACK');
  }
  return refused;
}

async function guarded(table: string) {
  const [source, guard] = [await database(table), new PublicationGuard()];
  const slot = `rag_${source.name}`;
  await createCapture(source.db, slot, ITEMS);
  onTestFinished(() => guard.stop());
  return { source, guard, slot, watch: () => guard.watch({ url: source.url }, slot) };
}

test.each(HAZARDS)(
  'a new pipeline is refused, and a running one gives way: %s',
  async (_, table, change, fails) => {
    const { source, guard, slot, watch } = await guarded(table);
    await source.sql(change);
    expect(await refusedWrites(source)).toEqual(fails ? ['update', 'delete'] : []);
    expect(partitionFaults(await findSourceFaults(source), false).faults).not.toEqual([]);

    watch();
    await until('a look at the table', () => guard.working);
    if (!fails) {
      expect([guard.health, (await source.leftovers()).length]).toEqual([undefined, 3]);
      return;
    }
    await until('the slot to go', async () => (await source.leftovers()).length === 0);
    expect(guard.health).toMatchObject({ state: 'failing', reason: 'GaveWay' });
    expect(await refusedWrites(source)).toEqual([]);

    // As when the table is altered between the checks and the creation.
    guard.stop();
    await expect(createCapture(source.db, slot, ITEMS)).rejects.toThrow('updates and deletes fail');
    expect(await source.leftovers()).toEqual([]);
  },
);

test.each(HARMLESS)('this is followed, and can be written: %s', async (_, table, change, advice = []) => {
  const source = await database(`${table}; ${change}`);
  expect(await findSourceFaults(source)).toMatchObject(advice);
  await createCapture(source.db, `rag_${source.name}`, ITEMS);
  expect(await refusedWrites(source)).toEqual([]);
});

test('FULL with a generated column only warns a running pipeline before 18, and the SQL in the message mends it', async () => {
  const source = await database(`${PARTITIONED}; ${STORED}; ${full('leaf')}`);
  const { faults, warnings } = partitionFaults(await findSourceFaults(source), true);
  expect([faults.length, warnings.length]).toEqual(on18 ? [1, 0] : [0, 1]);
  await source.sql(remedyIn([...faults, ...warnings][0].message));
  expect(await findSourceFaults(source)).toEqual([]);
});

test('the guard sees a later change, and no lock on the table holds it up', async () => {
  const { source, guard, watch } = await guarded(PARTITIONED);
  watch();
  await until('a look at the table', () => guard.working);
  await source.sql('ALTER TABLE leaf REPLICA IDENTITY NOTHING; COMMIT; BEGIN; LOCK items');
  await until('the slot to go', async () => (await source.admin('SELECT FROM pg_publication')).length === 0);
  await source.sql('COMMIT');
  expect(await refusedWrites(source)).toEqual([]);
});

test('a guard that may not drop the publication gives the SQL', async () => {
  const { source, guard, slot, watch } = await guarded(PLAIN);
  await source.admin(
    `ALTER PUBLICATION ${slot} OWNER TO postgres; ALTER TABLE items REPLICA IDENTITY NOTHING`,
  );
  watch();
  const { reason, message } = await until('a verdict', () => guard.health);
  expect(reason).toBe('WritesFailing');
  await source.admin(remedyIn(message));
  expect(await refusedWrites(source)).toEqual([]);
  await until('the verdict to go', () => !guard.health);
});

test.each(["WHERE (title <> '')", '(title)'])(
  'a publication that was narrowed by %s is not taken for whole',
  async (narrowing) => {
    const { source, slot } = await guarded(PLAIN);
    await source.sql(`ALTER PUBLICATION ${slot} SET TABLE items ${narrowing}, ${slot}.signal`);
    expect(await refusedWrites(source)).toEqual(['update', 'delete']);
    expect((await readCapture(source.db, slot, await describeTable(source.db, ITEMS))).intact).toBe(false);
  },
);
