import { connect } from 'amqplib';
import { until } from '../../rig/system.js';
import { ALL_TOPICS, EXCHANGE, TOPIC } from './pipeline.js';

/** On a connection of its own, since none outlives a restart of the broker. */
export async function onChannel(url: string, work) {
  const connection = (await connect(url, { timeout: 5000, noDelay: true })).on('error', () => {});
  try {
    return await work((await connection.createConfirmChannel()).on('error', () => {}));
  } finally {
    // A close that meets the broker's end is never answered.
    connection.close().catch(() => {});
  }
}

async function takeAll(channel, queue: string) {
  const messages = [];
  for (let message; (message = await channel.get(queue, { noAck: true }));) messages.push(message);
  return messages;
}

/** A pipeline's queues, and a witness queue that gets a copy of all that is published. */
export async function openQueues(url: string, name: string) {
  const [queue, dead, witness] = ['rag', 'rag-dlq', 'witness'].map((kind) => `${kind}.default.${name}`);
  const persistently = async (what: string, work) =>
    (await until(what, async () => [await onChannel(url, work)], 180_000))[0];
  await persistently('the witness queue', async (channel) => {
    await channel.assertQueue(witness, { arguments: { 'x-queue-type': 'quorum' } });
    await channel.bindQueue(witness, EXCHANGE, ALL_TOPICS);
  });
  const [published, deadLetters] = [[], []];

  return {
    /** The bodies that `untilPublished` has seen. */
    published,
    depth: () => onChannel(url, (channel) => channel.checkQueue(queue)),
    /** At least once. */
    publish: (body: Buffer) =>
      persistently('a confirm', (channel) => {
        channel.publish(EXCHANGE, TOPIC, body, { persistent: true });
        return channel.waitForConfirms();
      }),
    untilPublished: (text: string) =>
      onChannel(url, async (channel) => {
        await channel.consume(witness, ({ content }) => published.push(content), { noAck: true });
        await until('Debezium to catch up', () => published.some((body) => body.includes(text)), 180_000);
      }),
    async deadLetters() {
      for (const { content, properties } of await onChannel(url, (channel) => takeAll(channel, dead)))
        deadLetters.push({ body: content, reason: properties.headers['x-rag-reason'] });
      return deadLetters;
    },
    remove: () =>
      persistently('the queues to go', async (channel) => {
        for (const one of [queue, dead, witness]) await channel.deleteQueue(one);
        await channel.deleteExchange(`rag-dlx.default.${name}`);
      }),
  };
}
