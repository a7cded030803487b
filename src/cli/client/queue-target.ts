import { requireAccess } from '../../api/environment.js';
import { readManifest } from '../../api/read-manifest.js';
import type { Pipeline } from '../../api/pipeline.js';
import { parsePipeline } from '../../api/validate.js';
import { UserError } from '../../common/errors.js';
import type { Value } from '../../common/json.js';
import { toManifest } from '../../kube/pipeline-manifest.js';
import type { Message } from '../../indexing/events/event.js';
import { toMessageRecord } from '../../indexing/events/message-record.js';
import type { DeadLetterRequest, DeadLetterView } from '../../runtime/queue/dead-letters.js';
import { toOutgoing, createQueueClient } from '../../runtime/queue/queue-client.js';
import { readJsonBody, readJsonLinesBody } from './pod-responses.js';
import type { TargetOptions } from './target.js';

/** A pipeline's queues: through one of its pods, or at the broker itself. */
export interface QueueTarget {
  pipeline: Pipeline;
  deadLetters(request: DeadLetterRequest): AsyncIterable<DeadLetterView>;
  publish(messages: Message[]): Promise<unknown>;
}

export async function withQueue<T>(
  name: string | undefined,
  options: TargetOptions,
  work: (target: QueueTarget) => Promise<T>,
): Promise<T> {
  const { file, namespace } = options;
  if (name !== undefined && file === undefined) {
    const { resource, api } = await (await import('./cluster-target.js')).findPipeline(name, options);
    const call = api('write');
    return work({
      pipeline: parsePipeline(toManifest(resource)),
      async *deadLetters(request) {
        yield* readJsonLinesBody<DeadLetterView>(await call('/v1/dead-letters', request));
      },
      publish: async (messages) =>
        readJsonBody(
          await call('/v1/messages', { messages: messages.map(toMessageRecord) as unknown as Value }),
        ),
    });
  }
  if (name !== undefined || file === undefined)
    throw new UserError('name the pipeline either by NAME, or by -f pipeline.yaml with RAG_RABBITMQ_URL set');

  const pipeline = await readManifest(file);
  pipeline.metadata.namespace = namespace ?? pipeline.metadata.namespace;
  const side = createQueueClient(requireAccess(process.env, 'broker'), pipeline);
  try {
    return await work({
      pipeline,
      deadLetters: (request) => side.deadLetters(request),
      publish: (messages) => side.publisher.publish(messages.map(toOutgoing)),
    });
  } finally {
    await side.publisher.close();
  }
}
