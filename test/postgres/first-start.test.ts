import { readFileSync } from 'node:fs';
import { expect, inject, test } from 'vitest';
import { parsePipeline } from '../../src/api/validate.js';
import { OFFSET_COLUMNS } from '../../src/postgres/capture-objects.js';
import { until } from '../rig/system.js';
import { project, startRagctl } from '../support/cli.js';
import { database, debezium } from '../support/postgres.js';
import { ownExchange, declareQueue } from '../support/queue.js';

const TABLE = `CREATE TABLE items (id int PRIMARY KEY, title text); INSERT INTO items VALUES (1, 'a');
  CREATE TABLE notes (id int PRIMARY KEY, "bo,dy" text, "bo,dy2" text); INSERT INTO notes VALUES (1, 'used', 'unused')`;
const DOCUMENT = {
  table: 'items',
  relations: { note: { table: 'notes', join: { id: 'id' }, columns: ['bo,dy'] } },
};

/** Starts a Debezium on what `ragctl debezium-config` writes. */
async function ownDebezium(source, ...flags: string[]) {
  const rabbitmq = { ...ownExchange(), routingKeys: ['shop.public.items', 'shop.public.notes'] };
  const { resource, folder } = project({ source: { rabbitmq }, document: DOCUMENT });
  const queue = await declareQueue(parsePipeline(resource));
  const env = { RAG_POSTGRES_URL: source.url, RAG_RABBITMQ_URL: inject('rabbitmqUrl') };
  const args = ['-f', `${folder}/pipeline.yaml`, '--slot', `rag_${source.name}`, '--out', folder, ...flags];
  expect(await startRagctl(['debezium-config', ...args], { env }).done).toMatchObject({ status: 0 });
  const properties = readFileSync(`${folder}/application.properties`);
  const engine = await debezium(() => ({ 'application.properties': properties }));
  const logs = (text: string) => until(text, () => engine.log().includes(text));
  return { engine, queue, logs };
}

const offsetTables = (source) =>
  source.sql("SELECT tablename FROM pg_tables WHERE tablename LIKE '%offsets'");

test("a Debezium of the user's own makes nothing where its publication would fail writes", async () => {
  const source = await database(
    `${TABLE}; ALTER TABLE items ADD twice int GENERATED ALWAYS AS (id * 2) STORED, REPLICA IDENTITY FULL`,
  );
  const { engine, logs } = await ownDebezium(source);
  await logs('ERROR: the replica identity of items includes the generated column twice');
  await engine.kill();
  expect([await source.leftovers(), await offsetTables(source)]).toEqual([[], []]);

  // Its publication would take in a related table's child too. The check holds when only the offset table is there already.
  await source.sql(`ALTER TABLE items REPLICA IDENTITY DEFAULT; CREATE TABLE child () INHERITS (notes);
                    CREATE TABLE rag_${source.name}_offsets (${OFFSET_COLUMNS})`);
  engine.start();
  await logs('ERROR: child has no replica identity');
  expect(await source.leftovers()).toEqual([]);
});

test('nor where its offsets would reach a subscriber, unless that is allowed', async () => {
  const source = await database(TABLE);
  await source.admin('CREATE PUBLICATION everything FOR ALL TABLES');
  const refused = await ownDebezium(source);
  await refused.logs('ERROR: the publication everything would take in the table');
  await refused.engine.kill();
  expect([await source.leftovers(), await offsetTables(source)]).toEqual([[{ name: 'everything' }], []]);

  const { queue } = await ownDebezium(source, '--allow-all-tables-publication');
  const takeRow = async () =>
    JSON.parse((await until('a row', () => queue.channel.get(queue.queue, { noAck: true }))).content).payload
      .after;
  expect([await takeRow(), await takeRow()]).toEqual([
    { id: 1, title: 'a' },
    { id: 1, 'bo,dy': 'used' },
  ]);
  const [{ failover, wanted }] = await source.sql(
    `SELECT to_jsonb(s)->>'failover' IS NOT DISTINCT FROM 'true' AS failover, current_setting('server_version_num')::int >= 170000 AS wanted
     FROM pg_replication_slots s WHERE database = current_database()`,
  );
  expect(failover).toBe(wanted);
});
