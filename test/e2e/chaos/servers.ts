import { parsePipeline } from '../../../src/api/validate.js';
import { buildDebeziumFiles } from '../../../src/debezium/config-files.js';
import { formatProperties } from '../../../src/debezium/settings.js';
import { startDebezium } from '../../rig/debezium.js';
import { connectTo, startPostgres } from '../../rig/postgres.js';
import { startRabbitMQ } from '../../rig/rabbitmq.js';
import { startSurrealDB } from '../../rig/surrealdb.js';
import { until } from '../../rig/system.js';
import { buildResource, CREATE_TABLES, EXCHANGE, TABLES } from './pipeline.js';
import { onChannel } from './queues.js';

/** The servers that all rounds share, with Debezium streaming the tables. */
export async function startServers() {
  const stops = [];
  const started = (server) => (stops.push(server.stop), server);
  async function stop() {
    while (stops.length > 0) await stops.pop()();
  }

  try {
    const surrealdb = started(await startSurrealDB());
    const rabbitmq = started(await startRabbitMQ());
    const postgres = started(await startPostgres());
    const client = await connectTo(postgres.url);
    stops.push(() => client.end());
    const sql = async (text: string, values?) => (await client.query(text, values)).rows;
    await sql(CREATE_TABLES);
    await onChannel(rabbitmq.url, (channel) => channel.assertExchange(EXCHANGE, 'topic'));

    const debezium = started(await startDebezium((folder) => buildConfigFiles(postgres, rabbitmq, folder)));
    await until('Debezium', () => debezium.log().includes('Processing messages'), 180_000);

    const servers = { surrealdb, rabbitmq, debezium, sql, stop, brokerUp: true };
    // Debezium exits when it loses the broker. To start it sooner would only keep a core busy.
    const kubelet = setInterval(() => servers.brokerUp && !debezium.running() && debezium.start(), 200);
    stops.push(() => clearInterval(kubelet));
    return servers;
  } catch (error) {
    await stop();
    throw error;
  }
}

/** A user's own Debezium, which sends TOAST placeholders. Tombstones are on, as they are by default. */
function buildConfigFiles(postgres, broker, folder: string) {
  const following = {
    table: { schema: 'public', name: 'items' },
    prefix: 'shop',
    slot: 'chaos',
    omitted: [],
  };
  const files = buildDebeziumFiles(
    parsePipeline(buildResource('chaos')),
    following,
    { postgres, broker },
    folder,
  );
  files['application.properties'] += formatProperties({
    'source.tombstones.on.delete': true,
    'source.table.include.list': TABLES.map((name) => `public.${name}`).join(),
  });
  return files;
}
