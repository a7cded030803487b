import type { GetMessage, Options } from 'amqplib';
import type { QueueNames } from '../api/resource-names.js';
import { sleep } from '../common/time.js';
import { Broker, type BrokerAccess } from './connection.js';
import { publishConfirmed } from './publisher.js';
import type { ReceivedMessage } from './reply-publisher.js';
import { computeFingerprint, readRoutingKey, ROUTING_KEY_HEADER } from './routing-keys.js';

/** A dead letter that is held, unacknowledged. Unless it is replayed or removed, it goes back to its queue. */
export interface DeadLetter {
  routingKey: string;
  headers: Record<string, unknown>;
  body: Buffer;
  /** Present if a consumer rejected it: the message as that consumer had it. */
  rejected?: ReceivedMessage & { fingerprint: string };
  /** Sends it to the pipeline's own queue with these headers added, and removes it once that is confirmed. */
  replay(added: Record<string, string>): Promise<void>;
  remove(): void;
}

const RETURN_WITHIN_MS = 5000;

/** The dead letters that are there at the start, so that one which fails again is not met twice. Throws BrokerError. */
export async function* browseDeadLetters(
  access: BrokerAccess,
  names: QueueNames,
): AsyncGenerator<DeadLetter> {
  const { queue, deadLetterQueue } = names;
  const broker = await Broker.connect(access, `reading ${deadLetterQueue}`);
  let kept = 0;
  try {
    const channel = await broker.confirmChannel(`the queue ${queue} is not there`);
    const depth = async (): Promise<number> =>
      (await broker.call(channel.checkQueue(deadLetterQueue))).messageCount;
    const deadLetters = await depth();
    const remove = (message: GetMessage): void => {
      broker.closed.throwIfAborted();
      channel.ack(message);
      kept--;
    };
    try {
      for (let read = 0; read < deadLetters; read++) {
        broker.closed.throwIfAborted();
        const message = await broker.call(channel.get(deadLetterQueue));
        if (!message) break;
        kept++;
        const headers: Record<string, unknown> = { ...message.properties.headers };
        // The broker counts each read in this header.
        delete headers['x-delivery-count'];
        const routingKey = readRoutingKey(message, headers['x-first-death-exchange']);
        yield {
          routingKey,
          headers,
          body: message.content,
          rejected: toRejectedMessage(message, routingKey, headers),
          remove: () => remove(message),
          async replay(added) {
            broker.closed.throwIfAborted();
            const options: Options.Publish = {
              ...(message.properties as Options.Publish),
              headers: { ...omitDeathHeaders(headers), ...added, [ROUTING_KEY_HEADER]: routingKey },
              userId: undefined,
            };
            await broker.call(
              publishConfirmed(channel, { exchange: '', routingKey: queue, queue }, message.content, options),
            );
            remove(message);
          },
        };
      }
    } finally {
      if (!broker.closed.aborted) {
        channel.nackAll(true);
        // The broker takes them back a moment later, and the next read must find them.
        const deadline = Date.now() + RETURN_WITHIN_MS;
        while ((await depth()) < kept && Date.now() < deadline) await sleep(50);
      }
    }
  } finally {
    await broker.close();
  }
}

function toRejectedMessage(
  message: GetMessage,
  routingKey: string,
  headers: Record<string, unknown>,
): DeadLetter['rejected'] {
  if (headers['x-first-death-reason'] !== 'rejected') return undefined;
  const properties = { ...message.properties, headers: omitDeathHeaders(headers) };
  return { routingKey, content: message.content, properties, fingerprint: computeFingerprint(message) };
}

/** Without the broker's record of having dead-lettered it. */
function omitDeathHeaders(headers: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(headers).filter(([name]) => !/^x-(first-|last-)?death/.test(name)),
  );
}
