import { standInFolder } from './debezium.js';
import { startPostgres } from './postgres.js';
import { startRabbitMQ } from './rabbitmq.js';

export default async function setup(project) {
  await standInFolder();
  const postgres = await startPostgres();
  const rabbitmq = await startRabbitMQ();
  project.provide('postgresUrl', postgres.url);
  project.provide('rabbitmqUrl', rabbitmq.url);
  return async () => void (await Promise.all([postgres.stop(), rabbitmq.stop()]));
}
