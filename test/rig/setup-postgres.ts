import { standInFolder } from './debezium.js';
import { installPgBouncer } from './pgbouncer.js';
import { postgres18Binaries, startPostgres } from './postgres.js';
import { startRabbitMQ } from './rabbitmq.js';
import { shareServer } from './shared-server.js';

/** The project's `env` says which PostgreSQL it is run on. */
export default async function setup(project) {
  // Here, so that no two workers fill the cache at once.
  await Promise.all([standInFolder(), postgres18Binaries()]);
  installPgBouncer();
  const postgres = await startPostgres({ version: project.config.env?.RAG_TEST_POSTGRES });
  const rabbitmq = await shareServer('rabbitmq', startRabbitMQ);
  project.provide('postgresUrl', postgres.url);
  project.provide('rabbitmqUrl', rabbitmq.url);
  return async () => void (await Promise.all([postgres.stop(), rabbitmq.stop()]));
}
