import { localModel } from './model.js';
import { startRabbitMQ } from './rabbitmq.js';

export default async function setup(project) {
  project.provide('modelFolder', await localModel());
  const rabbitmq = await startRabbitMQ();
  project.provide('rabbitmqUrl', rabbitmq.url);
  return rabbitmq.stop;
}
