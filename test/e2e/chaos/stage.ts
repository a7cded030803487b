import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startEmbeddingServer } from '../../rig/embedding-server.js';
import { until } from '../../rig/system.js';
import { openDatabase } from './database.js';
import { buildResource, DIMENSION, TABLES } from './pipeline.js';
import { openQueues } from './queues.js';
import { openReplica } from './replica.js';

/** A new pipeline on the shared servers, with relations if it is `joined`. `begin` starts its replicas, and empties the tables. */
export async function openStage(
  servers,
  { timeoutSeconds = 600, joined = false, replicaCount = 3, ...launch } = {},
) {
  const name = `p${randomBytes(5).toString('hex')}`;
  const folder = mkdtempSync(join(tmpdir(), 'rag-chaos-'));
  const database = await openDatabase(servers.surrealdb.access, name);
  const queues = await openQueues(servers.rabbitmq.url, name);
  const provider = await startEmbeddingServer({ dimension: DIMENSION });
  const resourceFor = (url: string) =>
    buildResource(name, {
      surrealdb: { url, ...database.scope },
      embedding: { baseUrl: provider.url, timeoutSeconds },
      joined,
    });
  const replicas = await Promise.all(
    [1, 2, 3]
      .slice(0, replicaCount)
      .map((n) => openReplica(servers, join(folder, `replica-${n}`), resourceFor, launch)),
  );
  const untilConsumers = (count: number) =>
    until(`${count} consumers`, async () => (await queues.depth()).consumerCount === count, 180_000);

  return {
    servers,
    sql: servers.sql,
    joined,
    folder,
    database,
    queues,
    provider,
    replicas,
    untilConsumers,
    async begin() {
      for (const replica of replicas) replica.start();
      await untilConsumers(replicas.length);
      // A wrong size in the very first answer would be taken for the model's own.
      const probed = `SELECT * FROM ${database.table('generation')} WHERE dimension`;
      await until('the probe', async () => (await database.query(probed))[0].length > 0);
      // The queue is bound by now, so whatever Debezium sends again of earlier rounds loses to this.
      await servers.sql(`TRUNCATE ${TABLES}`);
    },
    async remove({ keepLogs = false } = {}) {
      await Promise.all(replicas.map((replica) => replica.remove()));
      provider.stop();
      await Promise.all([queues.remove(), database.remove()]);
      if (!keepLogs) rmSync(folder, { recursive: true });
    },
  };
}
