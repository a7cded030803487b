import { requiredAccess } from '../api/environment.js';
import { readManifest } from '../api/manifest.js';
import type { Pipeline } from '../api/pipeline.js';
import { parsePipeline } from '../api/validate.js';
import { UserError } from '../common/errors.js';
import type { Value } from '../common/json.js';
import { manifestOf } from '../controller/resource.js';
import type { Message } from '../runtime/events/event.js';
import { recordOfMessage } from '../runtime/files/messages.js';
import type { DeadLetterRequest, DeadLetterView } from '../runtime/queue/dead-letters.js';
import { outgoingOf, queueSide } from '../runtime/queue/side.js';
import { jsonOf, valuesOf } from './answers.js';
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
    const { resource, api } = await (await import('./cluster.js')).findPipeline(name, options);
    const call = api('write');
    return work({
      pipeline: parsePipeline(manifestOf(resource)),
      async *deadLetters(request) {
        yield* valuesOf<DeadLetterView>(await call('/v1/dead-letters', request));
      },
      publish: async (messages) =>
        jsonOf(await call('/v1/messages', { messages: messages.map(recordOfMessage) as unknown as Value })),
    });
  }
  if (name !== undefined || file === undefined)
    throw new UserError('name the pipeline either by NAME, or by -f pipeline.yaml with RAG_RABBITMQ_URL set');

  const pipeline = await readManifest(file);
  pipeline.metadata.namespace = namespace ?? pipeline.metadata.namespace;
  const side = queueSide(requiredAccess(process.env, 'broker'), pipeline);
  try {
    return await work({
      pipeline,
      deadLetters: (request) => side.deadLetters(request),
      publish: (messages) => side.publisher.publish(messages.map(outgoingOf)),
    });
  } finally {
    await side.publisher.close();
  }
}
