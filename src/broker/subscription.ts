import type { Channel, ConsumeMessage } from 'amqplib';
import type { Broker } from './connection.js';
import { BrokerError } from './errors.js';
import type { PublishOutcome, ReplyPublisher } from './reply-publisher.js';
import { computeFingerprint, readRoutingKey } from './routing-keys.js';
import type { Topology } from './topology.js';

export interface Delivery {
  routingKey: string;
  headers: Record<string, unknown>;
  body: Buffer;
  redelivered: boolean;
  /** The same for the copy that `reject` leaves. */
  fingerprint(): string;
  ack(): void;
  /** Has the broker move it to the dead-letter queue as it is, which works during an alarm too. */
  reject(): void;
  /** Tells a Publisher that waits for it what became of the message. It may get lost. */
  answer(text: string): void;
  /** Publishes a copy to the dead-letter queue, with these headers added. Once that is confirmed, the caller acknowledges. */
  deadLetter(headers: Record<string, string>): Promise<PublishOutcome>;
}

/** A consumer on the pipeline's queue. Whatever ends it also ends its connection, so there is one way to recover. */
export class Subscription {
  #consumerTag = '';

  private constructor(
    private readonly broker: Broker,
    private readonly channel: Channel,
    private readonly replies: ReplyPublisher,
    private readonly topology: Topology,
  ) {}

  static async open(
    broker: Broker,
    replies: ReplyPublisher,
    topology: Topology,
    prefetch: number,
    deliver: (delivery: Delivery) => void,
  ): Promise<Subscription> {
    const channel = await broker.channel();
    await broker.call(channel.prefetch(prefetch));

    const subscription = new Subscription(broker, channel, replies, topology);
    const { consumerTag } = await broker.call(
      channel.consume(topology.queue, (message) => {
        if (message) deliver(subscription.#toDelivery(message));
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

  #toDelivery(message: ConsumeMessage): Delivery {
    const { content, fields, properties } = message;
    const routingKey = readRoutingKey(message, fields.exchange);
    return {
      routingKey,
      headers: properties.headers ?? {},
      body: content,
      redelivered: fields.redelivered,
      fingerprint: () => computeFingerprint(message),
      ack: () => this.#send(() => this.channel.ack(message)),
      reject: () => this.#send(() => this.channel.reject(message, false)),
      answer: (text) => this.replies.answer(properties, text),
      deadLetter: (headers) => this.replies.deadLetter({ routingKey, content, properties }, headers),
    };
  }

  #send(method: () => void): void {
    try {
      method();
    } catch (error) {
      this.broker.fail(error);
    }
    this.broker.closed.throwIfAborted();
  }
}
