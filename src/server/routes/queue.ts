import { z } from 'zod';
import { backfillSchema } from '../../api/status.js';
import { BadInput, catchBadInput } from '../../common/errors.js';
import { HttpError, jsonReply } from '../../common/http/errors.js';
import { InvalidRequest } from '../../search/request.js';
import { requestBackfill, toBackfillProgress, readBackfill } from '../../store/coordination/backfill-job.js';
import type { ManagedSource } from '../../indexing/verify/managed-source.js';
import { verifyLineSchema } from '../../indexing/verify/findings.js';
import { parseMessageRecord } from '../../indexing/events/message-record.js';
import { deadLetterRequestSchema, deadLetterSchema } from '../../runtime/queue/dead-letters.js';
import { toOutgoing, type QueueClient } from '../../runtime/queue/queue-client.js';
import { linesReply, NDJSON, operationOn } from '../middleware/validation.js';
import { LIMITS, rowSchema } from '../schemas.js';

/** What a replica has beyond its store. */
export interface Upkeep {
  queue?: QueueClient;
  source?: ManagedSource;
}

const operation = operationOn<Upkeep>();

function queueOf({ queue }: Upkeep): QueueClient {
  if (!queue) throw new HttpError(409, 'this process has no queue');
  return queue;
}

function sourceOf({ source }: Upkeep): ManagedSource {
  if (source) return source;
  throw new HttpError(
    409,
    'this needs spec.source.postgres; with a Debezium of your own, use ragctl verify -f FILE --table NAME',
  );
}

/** The routes that look after the queue and the source. */
export const UPKEEP_OPERATIONS = [
  operation({
    name: 'publish',
    method: 'POST',
    path: '/v1/messages',
    summary: "Send messages to the pipeline's queue, and to no other.",
    right: 'write',
    body: {
      schema: z.strictObject({
        messages: z
          .array(
            rowSchema.meta({ type: 'object', description: 'A topic, headers, and a body or bodyBase64.' }),
          )
          .max(LIMITS.batch),
      }),
      maxBytes: LIMITS.messageBytes,
    },
    reply: { schema: z.object({ queued: z.int() }), statuses: { 202: 'Safe in the queue.' } },
    async handle(upkeep, { body }) {
      const messages = body.messages.map((record, at) => {
        const message = catchBadInput(() => toOutgoing(parseMessageRecord(record)));
        if (message instanceof BadInput) throw new InvalidRequest(`messages[${at}]: ${message.message}`);
        return message;
      });
      await queueOf(upkeep).publisher.publish(messages);
      return jsonReply(202, { queued: messages.length });
    },
  }),
  operation({
    name: 'deadLetters',
    method: 'POST',
    path: '/v1/dead-letters',
    summary:
      'List, read, replay or purge dead letters. Even reading takes the write token, as they keep excluded columns.',
    right: 'write',
    body: { schema: deadLetterRequestSchema, maxBytes: LIMITS.searchBytes },
    reply: {
      schema: deadLetterSchema,
      type: NDJSON,
      statuses: { 200: 'A line for each that it was done to.' },
    },
    handle: (upkeep, { body }) => linesReply(queueOf(upkeep).deadLetters(body)),
  }),
  operation({
    name: 'verify',
    method: 'GET',
    path: '/v1/verify',
    summary: 'Compare the index with the table.',
    right: 'read',
    reply: {
      schema: verifyLineSchema,
      type: NDJSON,
      statuses: { 200: 'Findings and progress, and then a summary.' },
    },
    handle: (upkeep) => linesReply(sourceOf(upkeep).verify.lines()),
  }),
  operation({
    name: 'backfill',
    method: 'POST',
    path: '/v1/backfill',
    summary: 'Start to verify and repair.',
    right: 'write',
    body: {
      schema: z.strictObject({
        snapshot: z.boolean().default(true).describe('First have Debezium send every row again.'),
      }),
      maxBytes: LIMITS.searchBytes,
    },
    reply: { schema: backfillSchema, statuses: { 202: 'It is on record, and a replica will take it up.' } },
    async handle(upkeep, { body }) {
      const { store, pipeline } = sourceOf(upkeep).runtime;
      if (pipeline.spec.suspend) throw new HttpError(409, 'spec.suspend is set, so nothing would be indexed');
      await requestBackfill(store, body);
      return jsonReply(202, toBackfillProgress(await readBackfill(store)));
    },
  }),
  operation({
    name: 'backfillProgress',
    method: 'GET',
    path: '/v1/backfill',
    summary: 'See how the latest backfill stands.',
    right: 'read',
    reply: { schema: backfillSchema, statuses: { 200: 'Its progress.' } },
    handle: async (upkeep) =>
      jsonReply(200, toBackfillProgress(await readBackfill(sourceOf(upkeep).runtime.store))),
  }),
];
