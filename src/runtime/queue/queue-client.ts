import type { Pipeline } from '../../api/pipeline.js';
import { getQueueNames } from '../../api/resource-names.js';
import type { BrokerAccess } from '../../broker/connection.js';
import { type OutgoingMessage, Publisher } from '../../broker/publisher.js';
import { ROUTING_KEY_HEADER } from '../../broker/routing-keys.js';
import { BadInput } from '../../common/errors.js';
import type { Message } from '../../indexing/events/event.js';
import { type DeadLetterRequest, type DeadLetterView, visitDeadLetters } from './dead-letters.js';

/** Publishes to a pipeline's queue, and works on its dead letters. */
export interface QueueClient {
  publisher: Publisher;
  deadLetters(request: DeadLetterRequest): AsyncGenerator<DeadLetterView>;
}

export function createQueueClient(access: BrokerAccess, pipeline: Pipeline): QueueClient {
  const { queue } = getQueueNames(pipeline);
  return {
    publisher: new Publisher(access, queue, `writes to ${queue}`),
    deadLetters: (request) => visitDeadLetters(access, pipeline, request),
  };
}

const MAX_NAME_BYTES = 255;
/** Headers travel in one frame, and amqplib asks for frames of 128 KiB at most. */
const MAX_HEADER_BYTES = 60_000;

/** A message for the pipeline's own queue, as if the exchange had routed it there. Throws BadInput. */
export function toOutgoing({ routingKey, headers, body }: Message): OutgoingMessage {
  if ([routingKey, ...Object.keys(headers)].some((name) => Buffer.byteLength(name) > MAX_NAME_BYTES))
    throw new BadInput('too-large', `the topic or a header's name is over ${MAX_NAME_BYTES} bytes`);
  // As Debezium sends them: AMQP's own types would not keep an exact number.
  const texts = Object.entries(headers).map(([name, value]): [string, string] => [
    name,
    typeof value === 'string' ? value : JSON.stringify(value),
  ]);
  if (Buffer.byteLength(JSON.stringify(texts)) > MAX_HEADER_BYTES)
    throw new BadInput('too-large', `the headers are over ${MAX_HEADER_BYTES} bytes`);
  // RabbitMQ routes by these, or keeps its own count in them.
  const kept = texts.filter(([name]) => !/^(B?CC|x-death|x-delivery-count)$/.test(name));
  return {
    headers: { ...Object.fromEntries(kept), [ROUTING_KEY_HEADER]: routingKey },
    body: Buffer.from(body ?? ''),
  };
}
