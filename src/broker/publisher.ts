import { randomUUID } from 'node:crypto';
import type { ConfirmChannel, Options } from 'amqplib';
import { waitForAbort } from '../common/time.js';
import { Broker, type BrokerAccess } from './connection.js';
import { BrokerError } from './errors.js';

export interface OutgoingMessage {
  headers: Record<string, unknown>;
  body: Buffer;
}

/** RabbitMQ's pseudo-queue for answers, which needs no declaring and ends with its channel. */
export const REPLY_TO = 'amq.rabbitmq.reply-to';

interface Link {
  broker: Broker;
  channel: ConfirmChannel;
}

/** Resolves once the broker has taken the message. One that no queue takes is returned first, and confirmed too. */
export function publishConfirmed(
  channel: ConfirmChannel,
  { exchange, routingKey, queue }: { exchange: string; routingKey: string; queue: string },
  body: Buffer,
  options: Options.Publish,
): Promise<void> {
  return new Promise((resolve, reject) => {
    channel.publish(exchange, routingKey, body, { ...options, persistent: true, mandatory: true }, (error) =>
      error ? reject(new BrokerError(`RabbitMQ did not take a message for ${queue}`)) : resolve(),
    );
  });
}

/** Publishes to one queue alone. Its connection is its own, since the broker blocks publishers when it is short of room. */
export class Publisher {
  #link: Promise<Link> | undefined;
  readonly #awaited = new Map<string, (answer: string) => void>();

  constructor(
    private readonly access: BrokerAccess,
    private readonly queue: string,
    private readonly clientName: string,
  ) {}

  /**
   * Resolves once the queue holds every message. With `waiting` it goes on until that aborts, for the consumer's
   * answer to each. Throws BrokerError, after which some of the messages may be in the queue.
   */
  async publish(messages: OutgoingMessage[], waiting?: AbortSignal): Promise<(string | undefined)[]> {
    const { broker, channel } = await this.#getLink();
    const answers: (string | undefined)[] = messages.map(() => undefined);
    const ids = waiting ? messages.map(() => randomUUID()) : [];
    const answered = ids.map(
      (id, index) =>
        new Promise((resolve) => this.#awaited.set(id, (answer) => resolve((answers[index] = answer)))),
    );
    try {
      const route = { exchange: '', routingKey: this.queue, queue: this.queue };
      const confirms = messages.map(({ headers, body }, index) =>
        publishConfirmed(channel, route, body, {
          headers,
          ...(waiting && { replyTo: REPLY_TO, correlationId: ids[index] }),
        }),
      );
      await broker.call(Promise.all(confirms));
      broker.closed.throwIfAborted();
      if (waiting) await Promise.race([Promise.all(answered), waitForAbort(waiting)]);
      return answers;
    } finally {
      for (const id of ids) this.#awaited.delete(id);
    }
  }

  async close(): Promise<void> {
    await (await this.#link?.catch(() => undefined))?.broker.close();
  }

  #getLink(): Promise<Link> {
    const forget = (): void => (this.#link = undefined);
    this.#link ??= this.#connect().then(
      (link) => {
        link.broker.closed.addEventListener('abort', forget);
        return link;
      },
      (error: unknown) => {
        forget();
        throw error;
      },
    );
    return this.#link;
  }

  async #connect(): Promise<Link> {
    const broker = await Broker.connect(this.access, this.clientName);
    const channel = await broker.confirmChannel(`the queue ${this.queue} is not there`);
    await broker.call(
      channel.consume(
        REPLY_TO,
        (answer) =>
          answer && this.#awaited.get(String(answer.properties.correlationId))?.(answer.content.toString()),
        { noAck: true },
      ),
    );
    broker.closed.throwIfAborted();
    return { broker, channel };
  }
}
