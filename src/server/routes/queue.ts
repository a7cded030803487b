import { Hono } from 'hono';
import { z } from 'zod';
import { BadInput, catchBadInput } from '../../common/errors.js';
import { HttpError } from '../../common/http/errors.js';
import { jsonResponse } from '../../common/http/responses.js';
import { parseMessageRecord } from '../../indexing/events/message-file-line.js';
import { deadLetterRequestSchema, deadLetterSchema } from '../../runtime/queue/dead-letters.js';
import { toOutgoing, type QueueClient } from '../../runtime/queue/queue-client.js';
import { InvalidRequest } from '../../search/request.js';
import type { RouteEnv } from '../context.js';
import { NDJSON, streamItems } from '../json-lines.js';
import { admit } from '../middleware/admission.js';
import { authorize } from '../middleware/authentication.js';
import { describeOperation } from '../middleware/describe.js';
import { refuseQuery, validateBody } from '../middleware/validation.js';
import { LIMITS, rowSchema } from '../schemas.js';

export interface QueueServices {
  /** Absent under `ragctl run`. */
  queue?: QueueClient;
}

const publishRequestSchema = z.strictObject({
  messages: z
    .array(rowSchema.meta({ type: 'object', description: 'A topic, headers, and a body or bodyBase64.' }))
    .max(LIMITS.batch),
});

export const queueRoutes = new Hono<RouteEnv<QueueServices>>();

queueRoutes.post(
  '/v1/messages',
  describeOperation({
    id: 'publish',
    summary: "Send messages to the pipeline's queue, and to no other.",
    schema: z.object({ queued: z.int() }),
    statuses: { 202: 'Safe in the queue.' },
  }),
  authorize('write'),
  admit('write'),
  refuseQuery,
  validateBody(publishRequestSchema, LIMITS.messageBytes),
  async (c) => {
    const messages = c.req.valid('json').messages.map((record, at) => {
      const message = catchBadInput(() => toOutgoing(parseMessageRecord(record)));
      if (message instanceof BadInput) throw new InvalidRequest(`messages[${at}]: ${message.message}`);
      return message;
    });
    await requireQueue(c.var.services).publisher.publish(messages);
    return jsonResponse(202, { queued: messages.length });
  },
);

queueRoutes.post(
  '/v1/dead-letters',
  describeOperation({
    id: 'deadLetters',
    summary:
      'List, read, replay or purge dead letters. Even reading takes the write token, as they keep excluded columns.',
    schema: deadLetterSchema,
    contentType: NDJSON,
    statuses: { 200: 'A line for each that it was done to.' },
  }),
  authorize('write'),
  admit('stream'),
  refuseQuery,
  validateBody(deadLetterRequestSchema, LIMITS.searchBytes),
  (c) => streamItems(c, requireQueue(c.var.services).deadLetters(c.req.valid('json'))),
);

function requireQueue({ queue }: QueueServices): QueueClient {
  if (!queue) throw new HttpError(409, 'this process has no queue');
  return queue;
}
