import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { partitionFaults } from '../../src/controller/postgres-source/steps/admit-table.js';
import { createCapture } from '../../src/postgres/capture-objects.js';
import { signalSnapshot } from '../../src/postgres/debezium-signals.js';
import { until } from '../rig/system.js';
import { database, findSourceFaults, ITEMS, ownPostgres } from '../support/postgres.js';

const TABLE = 'CREATE TABLE items (id int PRIMARY KEY, title text)';

test('a FOR ALL TABLES publication refuses a new pipeline, and the SQL in the message keeps a subscriber going', async () => {
  const server = await ownPostgres({ settings: { wal_retrieve_retry_interval: 200 } });
  const [source, copy] = [await database(TABLE), await database(TABLE, { server: server.url })];
  const slot = `rag_${source.name}`;
  await source.admin('CREATE PUBLICATION everything FOR ALL TABLES');
  await copy.admin(
    `CREATE SUBSCRIPTION ${copy.name} CONNECTION '${source.url}' PUBLICATION everything WITH (copy_data = false)`,
  );
  const arrived = async (id: number) => (await copy.sql('SELECT FROM items WHERE id = $1', [id])).length > 0;

  const found = await findSourceFaults(source);
  expect(partitionFaults(found, false).faults).toMatchObject([{ reason: 'AllTablesPublication' }]);
  expect(partitionFaults(found, true)).toMatchObject({
    faults: [],
    warnings: [{ reason: 'AllTablesPublication' }],
  });
  expect(await findSourceFaults(source, { allowAllTablesPublication: true })).toEqual([]);

  const follow = async (id: number) => {
    await createCapture(source.db, slot, ITEMS);
    await signalSnapshot(source.db, slot, ITEMS);
    await source.sql(
      `INSERT INTO ${slot}.offsets VALUES ('1', '', '{}', now(), 1); DELETE FROM ${slot}.offsets`,
    );
    await source.sql('INSERT INTO items VALUES ($1)', [id]);
  };
  await follow(1);
  await until('the subscriber to stop', () =>
    readFileSync(join(server.folder, 'log'), 'utf8').match(`"${slot}.*" does not exist`),
  );
  expect(await arrived(1)).toBe(false);

  await copy.sql(/run (.*;)/.exec(found[0].message)[1]);
  await until('the subscriber to go on', () => arrived(1));
  // The tables are dropped and made again with each new slot.
  await follow(2);
  await until('a row after a new slot', () => arrived(2));
});
