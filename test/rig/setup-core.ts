import { localModel } from './model.js';
import { startRabbitMQ } from './rabbitmq.js';
import { shareServer } from './shared-server.js';

export default async function setup(project) {
  project.provide('modelFolder', await localModel());
  const rabbitmq = await shareServer('rabbitmq', startRabbitMQ);
  project.provide('rabbitmqUrl', rabbitmq.url);
  return rabbitmq.stop;
}
