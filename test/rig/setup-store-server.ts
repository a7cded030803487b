import { startRabbitMQ } from './rabbitmq.js';
import { shareServer } from './shared-server.js';
import { startSurrealDB } from './surrealdb.js';

export default async function setup(project) {
  const surrealdb = await startSurrealDB();
  const rabbitmq = await shareServer('rabbitmq', startRabbitMQ);
  project.provide('surrealdb', surrealdb.access);
  project.provide('rabbitmqUrl', rabbitmq.url);
  return async () => void (await Promise.all([surrealdb.stop(), rabbitmq.stop()]));
}
