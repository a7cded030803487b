import { expect, test } from 'vitest';
import { until } from '../../rig/system.js';
import { jsonLines } from '../../support/cli.js';
import { following } from '../../support/postgres-scenario.js';
import { keepWriting } from '../../support/writer.js';

test('a fault is reported with its SQL; changed columns, damage and a lost slot are mended; an idle slot holds no log', async () => {
  const { source, create, condition, ready, clean, backfilled, ragctl, db, status, k, edit } =
    await following(300);
  await source.admin(`ALTER ROLE ${source.name} NOREPLICATION`);
  await create();
  const { message } = await condition('SourceReady', 'Privileges');
  expect(await source.leftovers()).toEqual([]);
  await source.admin(/run (.*;)/.exec(message)[1]);
  await ready(300);
  await clean();

  const writer = await keepWriting(source.url, 300, 50);
  await edit({ source: { postgres: { table: 'misspelt' } } });
  await condition('SourceReady', 'TableMissing');
  await edit({ source: { postgres: { table: 'items' } } });
  await ready();
  await clean();

  await source.sql("ALTER TABLE items ADD colour text DEFAULT 'red', DROP note");
  await backfilled('TableAltered');
  await writer.stop();
  await clean();
  const documents = jsonLines((await ragctl('export')).stdout);
  expect(new Set(documents.map(({ columns }) => `${columns.colour} ${columns.note}`))).toEqual(
    new Set(['red undefined']),
  );

  const [gone, textless] = documents.map(({ id }) => id);
  await db.queryWithRetry(
    'DELETE rag_items__document WHERE key = $gone; DELETE rag_items__g1_text WHERE document.key = $textless',
    { gone, textless },
  );
  expect(await ragctl('verify')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('1 missing, 1 stale'),
  });
  expect(await ragctl('verify', '--repair')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('Repaired 2 documents.'),
  });
  await clean();

  const { slot } = (await status()).source;
  await until('the slot to go', () =>
    source
      .sql(
        `SELECT pg_terminate_backend(active_pid, 2000) FROM pg_replication_slots WHERE slot_name = '${slot}';
                SELECT pg_drop_replication_slot('${slot}'); DELETE FROM items WHERE id % 7 = 0`,
      )
      .then(() => true),
  );
  await backfilled('SlotRemade');
  await clean();

  const [{ lsn }] = await source
    .sql('CREATE TABLE other AS SELECT generate_series(1, 50000)')
    .then(() => source.sql('SELECT pg_current_wal_lsn() AS lsn'));
  await until(
    'the slot to follow',
    async () =>
      (
        await source.sql(
          'SELECT FROM pg_replication_slots WHERE slot_name = $1 AND confirmed_flush_lsn >= $2',
          [slot, lsn],
        )
      ).length,
  );

  await edit({ source: { postgres: null } });
  await ready();
  expect([await source.leftovers(), (await status()).source]).toEqual([[], undefined]);
  expect(await k('get', 'deployments')).not.toContain('debezium');
});
