import { connect } from 'amqplib';
import pg from 'pg';
import { getRouting } from '../../src/api/resource-names.js';
import { parsePipeline } from '../../src/api/validate.js';
import { buildDebeziumFiles } from '../../src/debezium/config-files.js';
import { startDebezium } from '../../test/rig/debezium.js';
import { startPostgres } from '../../test/rig/postgres.js';
import { until } from '../../test/rig/system.js';
import { TABLE, TOPIC } from './messages.js';
import { defer } from './scope.js';
import { buildResource } from './environment.js';

/** A table that Debezium follows with the product's settings, for the length of the scope. */
export async function startSource({ brokerUrl, spec }) {
  const postgres = await startPostgres();
  defer(postgres.stop);
  // A pool, so that a slow commit does not hold up the next.
  const pool = new pg.Pool({ connectionString: postgres.url, idleTimeoutMillis: 0 }).on('error', () => {});
  defer(() => pool.end());
  await pool.query(TABLE);

  const pipeline = parsePipeline(buildResource(spec));
  const broker = await connect(brokerUrl);
  await (await broker.createChannel()).assertExchange(getRouting(pipeline).exchange, 'topic');
  await broker.close();

  const [prefix, schema, name] = TOPIC.split('.');
  const following = { table: { schema, name }, prefix, slot: 'bench', omitted: [] };
  const access = { postgres: { url: postgres.url }, broker: { url: brokerUrl } };
  const debezium = await startDebezium((folder) => buildDebeziumFiles(pipeline, following, access, folder));
  defer(debezium.stop);
  const streaming = "SELECT FROM pg_stat_replication WHERE state = 'streaming'";
  await until('Debezium', async () => (await pool.query(streaming)).rowCount, 180_000).catch((cause) => {
    throw new Error(`Debezium did not start:\n${debezium.log().slice(-4000)}`, { cause });
  });

  return {
    /** Inserts or updates the rows in one transaction, and resolves once that is committed. */
    write: (rows) =>
      pool.query(
        `INSERT INTO ${name} SELECT * FROM json_populate_recordset(NULL::${name}, $1)
         ON CONFLICT (id) DO UPDATE SET body = excluded.body`,
        [JSON.stringify(rows)],
      ),
  };
}
