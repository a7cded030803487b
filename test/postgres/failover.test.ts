import { expect, test } from 'vitest';
import { inspectDatabase } from '../../src/controller/postgres-source/steps/inspect-database.js';
import { createCapture } from '../../src/postgres/capture-objects.js';
import { Postgres } from '../../src/postgres/connection.js';
import { readSlotWarnings } from '../../src/postgres/replication-risks.js';
import { until } from '../rig/system.js';
import { buildPipeline } from '../support/pipeline.js';
import { database, ITEMS, ownPostgres } from '../support/postgres.js';

test('on 18 the slot outlives a promotion, with the changes that it holds; an older slot is warned of', async () => {
  const primary = await ownPostgres({ version: '18', settings: { max_slot_wal_keep_size: 1024 } });
  const source = await database('CREATE TABLE items (id int PRIMARY KEY, title text)', {
    server: primary.url,
  });
  await source.admin("SELECT pg_create_physical_replication_slot('standby', true)");
  const settings = {
    primary_conninfo: primary.url,
    primary_slot_name: 'standby',
    hot_standby_feedback: 'on',
  };
  const standby = await ownPostgres({ version: '18', standbyOf: primary, settings });
  const moved = (url: string) =>
    new Postgres({ url: Object.assign(new URL(url), { port: new URL(standby.url).port }).href });
  const [admin, db] = [moved(primary.url), moved(source.url)];

  const slot = `rag_${source.name}`;
  await createCapture(source.db, slot, ITEMS);
  await source.sql("SELECT pg_create_logical_replication_slot('older', 'pgoutput')");
  expect(await readSlotWarnings(source.db, slot)).toEqual([]);
  expect(await readSlotWarnings(source.db, 'older')).toMatchObject([{ reason: 'NoFailoverSlot' }]);
  const look = async (where, identity?) =>
    (await inspectDatabase(where, buildPipeline(), ITEMS, { slot, identity }, 'uid')).found;
  const { identity } = await look(source.db);

  // A slot is copied once its reader has caught up with the standby.
  await until('the slot on the standby', async () => {
    await source.admin(
      `SELECT pg_log_standby_snapshot(); SELECT pg_replication_slot_advance('${slot}', pg_current_wal_lsn())`,
    );
    await admin.query('SELECT pg_sync_replication_slots()');
    return (await admin.query('SELECT FROM pg_replication_slots WHERE synced AND NOT temporary')).length;
  });
  await source.sql("INSERT INTO items VALUES (1, 'before the failover')");
  await until('the row on the standby', async () => (await db.query('SELECT FROM items')).length);
  await primary.stop();
  await admin.query('SELECT pg_promote()');

  expect((await look(db, identity)).gap).toBeUndefined();
  const changes = await db.query(
    "SELECT data FROM pg_logical_slot_peek_binary_changes($1::text, NULL, NULL, 'proto_version', '1', 'publication_names', $1::text)",
    [slot],
  );
  expect(changes.map(({ data }) => data.toString()).join()).toContain('before the failover');
});
