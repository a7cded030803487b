import { HOST, installChart, TEST_VALUES } from './cluster/kubectl.js';
import { startPostgres } from './postgres.js';
import { startRabbitMQ } from './rabbitmq.js';
import { startSurrealDB } from './surrealdb.js';

// Each project loads this file anew, and all share one set of servers.
const SERVERS = Symbol.for('rag-operator.cluster-servers');

export default async function setup(project) {
  if (!HOST) throw new Error('these tests need a cluster: run npm run test:cluster');
  const isFirst = !globalThis[SERVERS];
  const [postgres, surrealdb, rabbitmq] = await (globalThis[SERVERS] ??= Promise.all([
    startPostgres({ host: HOST }),
    startSurrealDB({ host: HOST }),
    startRabbitMQ({ host: HOST }),
    installChart(TEST_VALUES),
  ]));
  project.provide('postgresUrl', postgres.url);
  project.provide('surrealdb', surrealdb.access);
  project.provide('rabbitmqUrl', rabbitmq.url);
  if (isFirst)
    return async () => void (await Promise.all([postgres.stop(), surrealdb.stop(), rabbitmq.stop()]));
}
