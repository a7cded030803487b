import { setMaxListeners } from 'node:events';
import { type Channel, type ChannelModel, type ConfirmChannel, connect } from 'amqplib';
import { describeError, explainConnectError, redact } from '../common/errors.js';
import { TimedOut, withTimeout } from '../common/time.js';
import { BrokerError } from './errors.js';

export interface BrokerAccess {
  url: string;
  /** PEM. It replaces the system's authorities. */
  ca?: string;
}

const CONNECT_TIMEOUT_MS = 10_000;
const HEARTBEAT_SECONDS = '15';
const CALL_TIMEOUT_MS = 30_000;

/** One AMQP connection. It does not recover: whoever sees `closed` abort opens another. */
export class Broker {
  readonly #closed = new AbortController();
  readonly #socket: AbortController;

  private constructor(
    readonly model: ChannelModel,
    socket: AbortController,
  ) {
    this.#socket = socket;
    // Every batch that waits out an outage listens, and Node's warning would be a log line that is not JSON.
    setMaxListeners(0, this.#closed.signal);
    model.on('error', (error) => this.fail(error));
    model.on('close', (error) => this.fail(error ?? new Error('the connection was closed')));
  }

  static async connect({ url, ca }: BrokerAccess, clientName: string): Promise<Broker> {
    const address = parseBrokerUrl(url);
    const socket = new AbortController();
    try {
      const options = {
        signal: socket.signal,
        noDelay: true,
        ca,
        clientProperties: { connection_name: clientName },
      };
      return new Broker(await withTimeout(connect(address.href, options), CONNECT_TIMEOUT_MS), socket);
    } catch (error) {
      socket.abort();
      const cause = redact(explainConnectError(error, 'spec.source.rabbitmq'));
      if (cause.includes('ACCESS_REFUSED'))
        throw new BrokerError(`RabbitMQ at ${address.host} refused the URL's user name or password`);
      if (cause.includes('ConnectionOpenOk')) {
        throw new BrokerError(
          `RabbitMQ at ${address.host} has no such virtual host, or the user has no access to it`,
        );
      }
      throw new BrokerError(`cannot reach RabbitMQ at ${address.host}: ${cause}`);
    }
  }

  /** Aborts, with a BrokerError, once the connection is of no more use. */
  get closed(): AbortSignal {
    return this.#closed.signal;
  }

  get majorVersion(): number {
    return Number.parseInt(this.model.connection.serverProperties.version, 10);
  }

  /** Awaits a call on this connection. One that hangs ends the connection. */
  async call<T>(work: Promise<T>): Promise<T> {
    try {
      return await withTimeout(work, CALL_TIMEOUT_MS);
    } catch (error) {
      this.fail(error);
      throw this.closed.reason;
    }
  }

  /** A long-lived channel. If it closes, so does the connection. */
  async channel(): Promise<Channel> {
    return this.#watch(await this.call(this.model.createChannel()));
  }

  /** As `channel`. A message that it could not route ends the connection too, with that cause. */
  async confirmChannel(unroutable: string): Promise<ConfirmChannel> {
    const channel = this.#watch(await this.call(this.model.createConfirmChannel()));
    channel.on('return', () => this.fail(new BrokerError(unroutable)));
    return channel;
  }

  /** Runs calls on a channel of their own, since one that the broker refuses closes its channel. */
  async onChannel<T>(work: (channel: Channel) => Promise<T>): Promise<T> {
    const channel = await this.call(this.model.createChannel());
    channel.on('error', () => undefined);
    try {
      return await withTimeout(work(channel), CALL_TIMEOUT_MS);
    } catch (error) {
      if (error instanceof TimedOut) this.fail(error);
      this.closed.throwIfAborted();
      throw error;
    } finally {
      await withTimeout(channel.close(), 2000).catch(() => undefined);
    }
  }

  /** Ends the connection at once. The broker takes back every unacknowledged message. */
  fail(error: unknown): void {
    this.#closed.abort(
      error instanceof BrokerError ? error : new BrokerError(`RabbitMQ: ${redact(describeError(error))}`),
    );
    this.#socket.abort();
  }

  async close(): Promise<void> {
    if (!this.closed.aborted) await withTimeout(this.model.close(), 5000).catch(() => undefined);
    this.fail(new Error('the connection was closed'));
  }

  #watch<T extends Channel>(channel: T): T {
    channel.on('error', (error) => this.fail(error));
    // Deferred, so that the connection can give its own cause first.
    channel.on('close', () => setImmediate(() => this.fail(new Error('the channel was closed'))));
    return channel;
  }
}

export function parseBrokerUrl(url: string): URL {
  const address = URL.canParse(url.trim()) ? new URL(url.trim()) : undefined;
  if (
    !address ||
    !/^amqps?:$/.test(address.protocol) ||
    address.hash !== '' ||
    address.pathname.includes('@')
  ) {
    throw new BrokerError(
      'the RabbitMQ URL must look like amqp://user:password@host:5672/vhost, with the password percent-encoded',
    );
  }
  if (!address.searchParams.has('heartbeat')) address.searchParams.set('heartbeat', HEARTBEAT_SECONDS);
  return address;
}
