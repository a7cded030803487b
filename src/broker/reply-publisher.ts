import type { ConfirmChannel, MessageProperties, Options } from 'amqplib';
import type { QueueNames } from '../api/resource-names.js';
import { Broker, type BrokerAccess } from './connection.js';
import { publishConfirmed, REPLY_TO } from './publisher.js';

export interface ReceivedMessage {
  routingKey: string;
  content: Buffer;
  properties: MessageProperties;
}

/** During a memory or disk alarm the broker takes no message. One that was sent as the alarm began arrives after it. */
export type PublishOutcome = { result: 'confirmed' } | { result: 'blocked'; arrival?: Promise<void> };

/**
 * Publishes a consumer's dead letters and answers. During an alarm the broker stops reading from a connection that has
 * published, acknowledgements included, so this opens another when it is first needed. If that closes, so does the consumer's.
 */
export class ReplyPublisher {
  #link: Promise<{ broker: Broker; channel: ConfirmChannel }> | undefined;
  #blocked = false;
  readonly #unconfirmed = new Set<() => void>();

  constructor(
    private readonly access: BrokerAccess,
    private readonly consumer: Broker,
    private readonly names: QueueNames,
  ) {}

  get blocked(): boolean {
    return this.#blocked;
  }

  /** Sends a copy to the dead-letter queue, with these headers added. Throws BrokerError. */
  async deadLetter(
    { routingKey, content, properties }: ReceivedMessage,
    added: Record<string, string>,
  ): Promise<PublishOutcome> {
    const { broker, channel } = await (this.#link ??= this.#connect());
    if (this.#blocked) return { result: 'blocked' };
    const options: Options.Publish = {
      ...(properties as Options.Publish),
      headers: { ...properties.headers, ...added },
      // A dead letter must not expire, and the broker checks a user id against our own.
      expiration: undefined,
      userId: undefined,
    };
    const { deadLetterExchange: exchange, deadLetterQueue: queue } = this.names;
    const sent = await broker.call(
      new Promise<PublishOutcome>((resolve, reject) => {
        const arrival = publishConfirmed(channel, { exchange, routingKey, queue }, content, options).then(
          () => broker.closed.throwIfAborted(),
        );
        const giveUp = (): void => resolve({ result: 'blocked', arrival });
        this.#unconfirmed.add(giveUp);
        void arrival
          .then(() => resolve({ result: 'confirmed' }), reject)
          .finally(() => this.#unconfirmed.delete(giveUp));
      }),
    );
    broker.closed.throwIfAborted();
    return sent;
  }

  /** Tells a Publisher that waits for it what became of its message. It may get lost. */
  answer(properties: MessageProperties, text: string): void {
    const { replyTo, correlationId } = properties as Options.Publish;
    // A message must not be able to have us publish to a queue of its choice.
    if (!replyTo?.startsWith(`${REPLY_TO}.`) || this.#blocked) return;
    (this.#link ??= this.#connect())
      .then(({ channel }) => channel.publish('', replyTo, Buffer.from(text), { correlationId }))
      .catch((error: unknown) => this.consumer.fail(error));
  }

  async close(): Promise<void> {
    const link = await this.#link?.catch(() => undefined);
    if (this.#blocked) link?.broker.fail(new Error('the connection was closed'));
    else await link?.broker.close();
  }

  async #connect(): Promise<{ broker: Broker; channel: ConfirmChannel }> {
    const { queue, deadLetterQueue } = this.names;
    this.consumer.closed.throwIfAborted();
    const broker = await Broker.connect(this.access, `dead letters and answers of ${queue}`);
    broker.closed.addEventListener('abort', () => this.consumer.fail(broker.closed.reason));
    broker.model.on('unblocked', () => (this.#blocked = false));
    broker.model.on('blocked', () => {
      this.#blocked = true;
      for (const giveUp of this.#unconfirmed) giveUp();
    });
    const channel = await broker.confirmChannel(
      `the dead-letter queue ${deadLetterQueue} is gone or unbound`,
    );
    return { broker, channel };
  }
}
