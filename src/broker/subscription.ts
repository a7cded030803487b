import type { ConfirmChannel, ConsumeMessage, Options } from 'amqplib';
import type { Broker } from './connection.js';
import { BrokerError } from './errors.js';
import { publishConfirmed, REPLY_TO } from './publisher.js';
import { ROUTING_KEY_HEADER } from './routing.js';
import type { Topology } from './topology.js';

export interface Delivery {
  routingKey: string;
  headers: Record<string, unknown>;
  body: Buffer;
  redelivered: boolean;
  ack(): void;
  /** Tells a Publisher that waits for it what became of the message. It may get lost. */
  answer(text: string): void;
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
    const channel = await broker.confirmChannel(
      `the dead-letter queue ${topology.deadLetterQueue} is gone or unbound`,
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
      routingKey: routingKeyOf(message),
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
      answer: (text) => this.#answer(message, text),
      deadLetter: (headers) => this.#deadLetter(message, headers),
    };
  }

  #answer({ properties }: ConsumeMessage, text: string): void {
    const { replyTo, correlationId } = properties as Options.Publish;
    // A message must not be able to have us publish to a queue of its choice.
    if (!replyTo?.startsWith(`${REPLY_TO}.`)) return;
    try {
      this.channel.publish('', replyTo, Buffer.from(text), { correlationId });
    } catch (error) {
      this.broker.fail(error);
    }
  }

  async #deadLetter(message: ConsumeMessage, added: Record<string, string>): Promise<void> {
    const { content, properties } = message;
    const options: Options.Publish = {
      ...(properties as Options.Publish),
      headers: { ...properties.headers, ...added },
      // A dead letter must not expire, and the broker checks a user id against our own.
      expiration: undefined,
      userId: undefined,
    };
    const { deadLetterExchange: exchange, deadLetterQueue: queue } = this.topology;
    await this.broker.call(
      publishConfirmed(
        this.channel,
        { exchange, routingKey: routingKeyOf(message), queue },
        content,
        options,
      ),
    );
    this.broker.closed.throwIfAborted();
  }
}

function routingKeyOf({ fields, properties }: ConsumeMessage): string {
  const carried: unknown = fields.exchange === '' ? properties.headers?.[ROUTING_KEY_HEADER] : undefined;
  return typeof carried === 'string' && Buffer.byteLength(carried) <= 255 ? carried : fields.routingKey;
}
