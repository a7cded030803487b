import { expect, test } from 'vitest';
import { StallDetector } from '../../src/controller/postgres-source/stall-detector.js';
import { createCapture } from '../../src/postgres/capture-objects.js';
import { checkSynchronousStandbys } from '../../src/postgres/standbys.js';
import { until } from '../rig/system.js';
import { database, ownPostgres } from '../support/postgres.js';

async function setUp() {
  // No commit of the test's own waits for a standby.
  const server = await ownPostgres({ version: '18', settings: { synchronous_commit: 'local' } });
  const source = await database('CREATE TABLE items (id int PRIMARY KEY)', { server: server.url });
  async function set(name, value) {
    await source.admin(`ALTER SYSTEM SET ${name} = '${value}'`);
    await source.admin('SELECT pg_reload_conf()');
    await until(name, async () => (await source.db.query(`SHOW ${name}`))[0][name] === value);
  }
  return { source, set };
}

test('a setting that would make Debezium a synchronous standby is a fault', async () => {
  const { source, set } = await setUp();
  for (const [names, faults] of [
    ['*', 1],
    ['ANY 1 (one, "*")', 1],
    ['FIRST 2 (one, "Debezium Streaming")', 1],
    ['ANY 1 (one, two)', 0],
    ['', 0],
  ]) {
    await set('synchronous_standby_names', names);
    expect(await checkSynchronousStandbys(source.db), names).toHaveLength(faults);
  }
});

test('a Debezium that is connected and delivers nothing is reported, with a standby that holds it back', async () => {
  const { source, set } = await setUp();
  await createCapture(source.db, 'rag_slot', { schema: 'public', name: 'items' });
  const progress = new StallDetector();
  const judge = (seconds, lsn, active = true) =>
    progress.check(source.db, 'rag_slot', { slot: { active }, offset: { lsn } }, seconds * 1000);
  expect([await judge(0, 1n), await judge(200, 2n), await judge(300, 2n)]).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
  expect(await judge(330, 2n)).toMatchObject({ state: 'failing', reason: 'NotAdvancing' });
  expect([await judge(340, 2n, false), await judge(500, 2n)]).toEqual([undefined, undefined]);

  await source.admin("SELECT pg_create_physical_replication_slot('standby', true)");
  await set('synchronized_standby_slots', 'standby');
  expect(await judge(510, 3n)).toMatchObject({
    reason: 'StandbyDown',
    message: expect.stringContaining('slot standby'),
  });
});
