import { connect } from 'amqplib';
import { inject, onTestFinished } from 'vitest';
import { Broker } from '../../src/broker/connection.js';
import { declareTopology, buildTopology } from '../../src/broker/topology.js';
import { until } from '../rig/system.js';
import { recordingLog } from './pipeline.js';

let exchanges = 0;

/** `spec.source.rabbitmq` with an exchange that no other test uses. */
export const ownExchange = () => ({ exchange: `events.${process.pid}.${exchanges++}` });

/** Declares a pipeline's topology, and gives the broker's side of it. */
export async function declareQueue(pipeline, url = inject('rabbitmqUrl')) {
  const broker = await Broker.connect({ url }, 'test');
  await declareTopology(broker, buildTopology(pipeline), recordingLog());
  await broker.close();
  return openBrokerClient(pipeline, url);
}

/** A publisher's and an administrator's view of a pipeline's queues. */
export async function openBrokerClient(pipeline, url = inject('rabbitmqUrl')) {
  const topology = buildTopology(pipeline);
  const connection = (await connect(url)).on('error', () => {});
  const channel = (await connection.createConfirmChannel()).on('error', () => {});
  onTestFinished(() => connection.close().catch(() => {}));
  // On a channel of its own, since the broker closes one that asks for a missing queue.
  async function check(queue: string) {
    const asking = (await connection.createChannel()).on('error', () => {});
    return asking.checkQueue(queue).finally(() => asking.close().catch(() => {}));
  }

  return {
    ...topology,
    channel,
    /** As Debezium Server's sink does: a tombstone is the word `default`. */
    async publish(messages) {
      for (const { routingKey, headers, body, ...options } of messages) {
        channel.publish(topology.exchange, routingKey, Buffer.from(body ?? 'default'), {
          headers,
          persistent: true,
          ...options,
        });
      }
      await channel.waitForConfirms();
    },
    ready: async () => (await check(topology.queue)).messageCount,
    consumers: async () => (await check(topology.queue)).consumerCount,
    dead: async () => (await check(topology.deadLetterQueue)).messageCount,
    async takeDead() {
      const message = await until('a dead letter', () =>
        channel.get(topology.deadLetterQueue, { noAck: true }),
      );
      return {
        routingKey: message.fields.routingKey,
        headers: message.properties.headers,
        body: message.content,
        properties: message.properties,
      };
    },
  };
}
