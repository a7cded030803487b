import type { Channel } from 'amqplib';
import type { QueueNames } from '../api/resource-names.js';
import type { Binding } from '../api/status.js';
import { readErrorCode } from '../common/errors.js';
import type { Broker } from './connection.js';
import { NOT_FOUND, toBrokerError } from './errors.js';

/** The messages that are ready in each queue. Those that a consumer holds are not among them. */
export async function readDepths(
  broker: Broker,
  names: QueueNames,
): Promise<{ waiting: number; deadLetters: number }> {
  return broker
    .onChannel(async (channel) => ({
      waiting: (await channel.checkQueue(names.queue)).messageCount,
      deadLetters: (await channel.checkQueue(names.deadLetterQueue)).messageCount,
    }))
    .catch((error: unknown) => {
      throw toBrokerError(error);
    });
}

export async function unbind(broker: Broker, { queue }: QueueNames, bindings: Binding[]): Promise<void> {
  for (const { exchange, routingKey } of bindings)
    await removeIfPresent(broker, (channel) => channel.unbindQueue(queue, exchange, routingKey));
}

export async function deleteSourceExchange(broker: Broker, { sourceExchange }: QueueNames): Promise<void> {
  await removeIfPresent(broker, (channel) => channel.deleteExchange(sourceExchange));
}

/** Deletes the queues with their messages. An exchange that the spec names stays, since others may use it. */
export async function deleteTopology(broker: Broker, names: QueueNames): Promise<void> {
  await removeIfPresent(broker, (channel) => channel.deleteQueue(names.queue));
  await removeIfPresent(broker, (channel) => channel.deleteQueue(names.deadLetterQueue));
  await removeIfPresent(broker, (channel) => channel.deleteExchange(names.deadLetterExchange));
}

/** Runs a call that deletes or unbinds. What is not there counts as done. */
export async function removeIfPresent(
  broker: Broker,
  call: (channel: Channel) => Promise<unknown>,
): Promise<void> {
  await broker.onChannel(call).catch((error: unknown) => {
    if (readErrorCode(error) !== NOT_FOUND) throw toBrokerError(error);
  });
}
