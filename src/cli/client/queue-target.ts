import { requireAccess } from '../../api/environment.js';
import type { Pipeline } from '../../api/pipeline.js';
import { readManifest } from '../../api/read-manifest.js';
import { parsePipeline } from '../../api/validate.js';
import type { OutgoingMessage } from '../../broker/publisher.js';
import { UserError } from '../../common/errors.js';
import type { Value } from '../../common/json.js';
import type { Message } from '../../indexing/events/event.js';
import { toMessageRecord } from '../../indexing/events/message-file-line.js';
import { toManifest } from '../../kube/pipeline-manifest.js';
import type { DeadLetterRequest, DeadLetterView } from '../../runtime/queue/dead-letters.js';
import { createQueueClient, toOutgoing } from '../../runtime/queue/queue-client.js';
import { readJsonBody, readJsonLinesBody } from './pod-responses.js';
import type { TargetOptions } from './target.js';

/** A message that is known to fit the broker's limits, with its AMQP form. */
export interface PreparedMessage {
  message: Message;
  outgoing: OutgoingMessage;
}

/** Throws BadInput. */
export function prepareMessage(message: Message): PreparedMessage {
  return { message, outgoing: toOutgoing(message) };
}

/** A pipeline's queues: through one of its pods, or at the broker itself. */
export interface QueueTarget {
  pipeline: Pipeline;
  deadLetters(request: DeadLetterRequest): AsyncIterable<DeadLetterView>;
  publish(messages: PreparedMessage[]): Promise<unknown>;
}

export async function withQueue<T>(
  name: string | undefined,
  options: TargetOptions,
  work: (target: QueueTarget) => Promise<T>,
): Promise<T> {
  const { file, namespace } = options;
  if (name !== undefined && file === undefined) {
    const { findPipeline } = await import('./find-pipeline.js');
    const { resource, api } = await findPipeline(name, options);
    const call = api('write');
    return work({
      pipeline: parsePipeline(toManifest(resource)),
      async *deadLetters(request) {
        yield* readJsonLinesBody<DeadLetterView>(await call('/v1/dead-letters', request));
      },
      publish: async (messages) =>
        readJsonBody(
          await call('/v1/messages', {
            messages: messages.map(({ message }) => toMessageRecord(message)) as unknown as Value,
          }),
        ),
    });
  }
  if (name !== undefined || file === undefined)
    throw new UserError('name the pipeline either by NAME, or by -f pipeline.yaml with RAG_RABBITMQ_URL set');

  const pipeline = await readManifest(file);
  pipeline.metadata.namespace = namespace ?? pipeline.metadata.namespace;
  const client = createQueueClient(requireAccess(process.env, 'broker'), pipeline);
  try {
    return await work({
      pipeline,
      deadLetters: (request) => client.deadLetters(request),
      publish: (messages) => client.publisher.publish(messages.map(({ outgoing }) => outgoing)),
    });
  } finally {
    await client.publisher.close();
  }
}
