import { HOST, installChart, TEST_VALUES } from './cluster/kubectl.js';
import { startPostgres } from './postgres.js';
import { startRabbitMQ } from './rabbitmq.js';
import { shareServer } from './shared-server.js';
import { startSurrealDB } from './surrealdb.js';

async function startServers() {
  const [postgres, surrealdb, rabbitmq] = await Promise.all([
    startPostgres({ host: HOST }),
    startSurrealDB({ host: HOST }),
    startRabbitMQ({ host: HOST }),
    installChart(TEST_VALUES),
  ]);
  const stop = () => Promise.all([postgres.stop(), surrealdb.stop(), rabbitmq.stop()]);
  return { postgres, surrealdb, rabbitmq, stop };
}

export default async function setup(project) {
  if (!HOST) throw new Error('these tests need a cluster: run npm run test:cluster');
  const { postgres, surrealdb, rabbitmq, stop } = await shareServer('cluster', startServers);
  project.provide('postgresUrl', postgres.url);
  project.provide('surrealdb', surrealdb.access);
  project.provide('rabbitmqUrl', rabbitmq.url);
  return stop;
}
