import type { Pipeline } from '../api/pipeline.js';
import { getQueueNames, getRouting, type QueueNames } from '../api/resource-names.js';
import { hasSingleActiveConsumer } from '../api/spec/source.js';
import { describeError } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import type { Broker } from './connection.js';
import { toBrokerError } from './errors.js';

export interface Topology extends QueueNames {
  exchange: string;
  routingKeys: string[];
  singleActiveConsumer: boolean;
}

export function buildTopology(pipeline: Pipeline): Topology {
  return {
    ...getQueueNames(pipeline),
    ...getRouting(pipeline),
    singleActiveConsumer: hasSingleActiveConsumer(pipeline.spec.source),
  };
}

/** Declares what is missing. Throws BrokerError, which names the object that exists with other settings. */
export async function declareTopology(broker: Broker, topology: Topology, log: Logger): Promise<void> {
  const { exchange, queue, routingKeys, deadLetterExchange, deadLetterQueue } = topology;
  try {
    await broker.onChannel(async (channel) => {
      await channel.assertExchange(exchange, 'topic', { durable: true });
      await channel.assertExchange(deadLetterExchange, 'fanout', { durable: true });
    });
    await declareQuorumQueue(broker, deadLetterQueue, {}, log);
    await declareQuorumQueue(broker, queue, buildQueueArguments(topology), log);
    await broker.onChannel(async (channel) => {
      await channel.bindQueue(deadLetterQueue, deadLetterExchange, '');
      for (const key of routingKeys) await channel.bindQueue(queue, exchange, key);
    });
  } catch (error) {
    throw toBrokerError(error);
  }
}

function buildQueueArguments({
  deadLetterExchange,
  singleActiveConsumer,
}: Topology): Record<string, unknown> {
  return {
    // The runtime decides what is dead. These keep whatever an administrator's policy would drop.
    'x-dead-letter-exchange': deadLetterExchange,
    'x-dead-letter-strategy': 'at-least-once',
    'x-overflow': 'reject-publish',
    ...(singleActiveConsumer && { 'x-single-active-consumer': true }),
  };
}

/** With no delivery limit. That takes -1 since RabbitMQ 4, while before it -1 drops a message at its first requeue. */
async function declareQuorumQueue(
  broker: Broker,
  name: string,
  extra: Record<string, unknown>,
  log: Logger,
): Promise<void> {
  const declare = (limit: object): Promise<unknown> =>
    broker.onChannel((channel) =>
      channel.assertQueue(name, {
        durable: true,
        arguments: { 'x-queue-type': 'quorum', ...extra, ...limit },
      }),
    );
  try {
    await declare(broker.majorVersion >= 4 ? { 'x-delivery-limit': -1 } : {});
  } catch (error) {
    if (broker.majorVersion < 4 || !describeError(error).includes('x-delivery-limit')) throw error;
    await declare({});
    log.warn(
      { queue: name },
      'the queue dates from before RabbitMQ 4; give it a policy with delivery-limit -1',
    );
  }
}
