import type { ConfirmChannel, ConsumeMessage, Options } from 'amqplib';
import { type Broker, BrokerError } from './connection.js';
import type { Topology } from './topology.js';

export interface Delivery {
  routingKey: string;
  headers: Record<string, unknown>;
  body: Buffer;
  redelivered: boolean;
  ack(): void;
  /** Resolves once the dead-letter queue holds a copy, with these headers added. The caller then acknowledges. */
  deadLetter(headers: Record<string, string>): Promise<void>;
}

/** A consumer on the pipeline's queue. Whatever ends it also ends its connection, so there is one way to recover. */
export class Subscription {
  #consumerTag = '';

  private constructor(
    private readonly broker: Broker,
    private readonly channel: ConfirmChannel,
    private readonly topology: Topology,
  ) {}

  static async open(
    broker: Broker,
    topology: Topology,
    prefetch: number,
    deliver: (delivery: Delivery) => void,
  ): Promise<Subscription> {
    const channel = await broker.call(broker.model.createConfirmChannel());
    channel.on('error', (error) => broker.fail(error));
    // Deferred, so that the connection can give its own cause first.
    channel.on('close', () => setImmediate(() => broker.fail(new Error('the channel was closed'))));
    channel.on('return', () =>
      broker.fail(new BrokerError(`the dead-letter queue ${topology.deadLetterQueue} is gone or unbound`)),
    );
    await broker.call(channel.prefetch(prefetch));

    const subscription = new Subscription(broker, channel, topology);
    const { consumerTag } = await broker.call(
      channel.consume(topology.queue, (message) => {
        if (message) deliver(subscription.#deliveryOf(message));
        else broker.fail(new BrokerError(`RabbitMQ cancelled the consumer of ${topology.queue}`));
      }),
    );
    subscription.#consumerTag = consumerTag;
    return subscription;
  }

  /** Resolves only if this consumer still holds its messages now. */
  async confirmAlive(): Promise<void> {
    await this.broker.call(this.channel.checkQueue(this.topology.queue));
  }

  /** Stops new deliveries. Those already made can still be acknowledged. */
  async cancel(): Promise<void> {
    await this.broker.call(this.channel.cancel(this.#consumerTag));
  }

  /** Sends the acknowledgements that are still buffered, and hands back the other messages. */
  async close(): Promise<void> {
    await this.confirmAlive();
    await this.broker.call(this.channel.close());
  }

  #deliveryOf(message: ConsumeMessage): Delivery {
    return {
      routingKey: message.fields.routingKey,
      headers: message.properties.headers ?? {},
      body: message.content,
      redelivered: message.fields.redelivered,
      ack: () => {
        try {
          this.channel.ack(message);
        } catch (error) {
          this.broker.fail(error);
        }
        this.broker.closed.throwIfAborted();
      },
      deadLetter: (headers) => this.#deadLetter(message, headers),
    };
  }

  async #deadLetter(
    { content, fields, properties }: ConsumeMessage,
    added: Record<string, string>,
  ): Promise<void> {
    const options: Options.Publish = {
      ...(properties as Options.Publish),
      headers: { ...properties.headers, ...added },
      persistent: true,
      mandatory: true,
      // A dead letter must not expire, and the broker checks a user id against our own.
      expiration: undefined,
      userId: undefined,
    };
    await this.broker.call(
      new Promise<void>((resolve, reject) => {
        this.channel.publish(
          this.topology.deadLetterExchange,
          fields.routingKey,
          content,
          options,
          (error) => {
            if (error)
              reject(new BrokerError(`RabbitMQ did not take a message for ${this.topology.deadLetterQueue}`));
            else resolve();
          },
        );
      }),
    );
    // An unroutable message is returned first, and then confirmed all the same.
    this.broker.closed.throwIfAborted();
  }
}
