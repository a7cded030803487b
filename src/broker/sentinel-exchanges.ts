import type { Channel } from 'amqplib';
import type { QueueNames } from '../api/resource-names.js';
import { readErrorCode } from '../common/errors.js';
import type { Broker } from './connection.js';
import { AccessRefused, NOT_FOUND, toBrokerError } from './errors.js';
import { removeIfPresent } from './queue-admin.js';
import type { Topology } from './topology.js';

/*
 * AMQP cannot list bindings, nor say whether a queue or an exchange is new. But RabbitMQ deletes an auto-delete
 * exchange with the last thing that it routes to, so two of those show a deletion, whoever has declared the object since:
 *
 *   sentinel ─▶ exchange ─▶ queue
 *                  └─▶ spare ─▶ queue
 *
 * The spare also carries the events while the queue's own binding is gone. A queue gets a message once, by any number of routes.
 */

export type Route = Pick<Topology, 'exchange' | 'routingKeys'>;

export interface Sentinels {
  spare: boolean;
  sentinel: boolean;
}

const AUTO_DELETE = { durable: true, autoDelete: true, internal: true };

/** Which of the two are there. Throws BrokerError. */
export async function findSentinels(broker: Broker, names: QueueNames): Promise<Sentinels> {
  const exists = (name: string): Promise<boolean> =>
    broker
      .onChannel((channel) => channel.checkExchange(name))
      .then(
        () => true,
        (error: unknown) => {
          const failure = toBrokerError(error);
          if (readErrorCode(error) === NOT_FOUND || failure instanceof AccessRefused) return false;
          throw failure;
        },
      );
  return { spare: await exists(names.spareExchange), sentinel: await exists(names.sentinelExchange) };
}

/**
 * Binds both, and takes them off the `former` route. One that was `found` is not declared again, which could hide a deletion
 * since. Resolves to those that the user's permissions allow. Throws BrokerError.
 */
export async function bindSentinels(
  broker: Broker,
  topology: Topology,
  found: Sentinels,
  former: Route = topology,
): Promise<Sentinels> {
  const { exchange, routingKeys, queue, spareExchange, sentinelExchange } = topology;
  async function bind(
    name: string,
    exists: boolean,
    work: (channel: Channel) => Promise<void>,
  ): Promise<boolean> {
    try {
      await broker.onChannel(async (channel) => {
        if (!exists) await channel.assertExchange(name, 'fanout', AUTO_DELETE);
        await work(channel);
      });
      return true;
    } catch (error) {
      const failure = toBrokerError(error);
      if (failure instanceof AccessRefused) return false;
      // Left unbound, it would outlive the deletion that it is there to show.
      if (readErrorCode(error) === NOT_FOUND)
        await removeIfPresent(broker, (channel) => channel.deleteExchange(name));
      throw failure;
    }
  }

  const moved = former.exchange !== exchange;
  return {
    spare: await bind(spareExchange, found.spare, async (channel) => {
      await channel.bindQueue(queue, spareExchange, '');
      for (const key of routingKeys) await channel.bindExchange(spareExchange, exchange, key);
      for (const key of former.routingKeys)
        if (moved || !routingKeys.includes(key))
          await channel.unbindExchange(spareExchange, former.exchange, key);
    }),
    sentinel: await bind(sentinelExchange, found.sentinel, async (channel) => {
      await channel.bindExchange(exchange, sentinelExchange, '');
      if (moved) await channel.unbindExchange(former.exchange, sentinelExchange, '');
    }),
  };
}

export async function deleteSentinels(broker: Broker, names: QueueNames): Promise<void> {
  const { spare, sentinel } = await findSentinels(broker, names);
  if (spare) await removeIfPresent(broker, (channel) => channel.deleteExchange(names.spareExchange));
  if (sentinel) await removeIfPresent(broker, (channel) => channel.deleteExchange(names.sentinelExchange));
}
