import { z } from 'zod';
import { getQueueNames } from '../../api/resource-names.js';
import type { Pipeline } from '../../api/pipeline.js';
import type { BrokerAccess } from '../../broker/connection.js';
import { browseDeadLetters, type DeadLetter } from '../../broker/browse-dead-letters.js';
import { digest } from '../../common/digest.js';
import {
  FAILED_AT_HEADER,
  MESSAGE_HEADER,
  REASON_HEADER,
  buildReplayHeaders,
} from '../../indexing/events/dead-letter-headers.js';
import { toMessageRecord } from '../../indexing/events/message-file-line.js';

export const deadLetterRequestSchema = z.strictObject({
  action: z
    .enum(['list', 'read', 'replay', 'purge'])
    .describe('List and read leave them there. Read adds the messages themselves.'),
  reason: z.string().optional().describe('Only those with this reason.'),
  ids: z.array(z.string()).max(1000).optional().describe('Only these.'),
  contains: z.string().optional().describe('Only those whose body, routing key or error has this text.'),
  until: z.iso.datetime({ offset: true }).optional().describe('Only those that had failed by this time.'),
  limit: z.int().min(1).optional().describe('At most so many.'),
});

export const deadLetterSchema = z.object({
  id: z.string().describe('The same in every look.'),
  reason: z.string(),
  message: z.string().describe('The cause and its fix.'),
  failedAt: z.string().optional(),
  topic: z.string().describe('The routing key.'),
  headers: z.record(z.string(), z.unknown()).optional(),
  body: z.string().nullable().optional(),
  bodyBase64: z.string().optional().describe('In place of body, for bytes that are not UTF-8.'),
});

export type DeadLetterRequest = z.output<typeof deadLetterRequestSchema>;
export type DeadLetterView = z.output<typeof deadLetterSchema>;

/** Does the action to each dead letter that the request picks, and gives those. Throws BrokerError. */
export async function* visitDeadLetters(
  access: BrokerAccess,
  pipeline: Pipeline,
  request: DeadLetterRequest,
): AsyncGenerator<DeadLetterView> {
  let left = request.limit ?? Infinity;
  for await (const letter of browseDeadLetters(access, getQueueNames(pipeline))) {
    const view = toView(letter);
    if (!isSelected(request, view, letter.body)) continue;
    if (request.action === 'replay') await letter.replay(buildReplayHeaders(letter.headers));
    if (request.action === 'purge') letter.remove();
    yield request.action === 'read' ? { ...view, ...toMessageRecord(letter) } : view;
    if (--left === 0) return;
  }
}

function toView({ routingKey, headers, body }: DeadLetter): DeadLetterView {
  const text = (name: string): string | undefined =>
    typeof headers[name] === 'string' ? headers[name] : undefined;
  const failedAt = text(FAILED_AT_HEADER);
  return {
    id: digest(JSON.stringify([routingKey, failedAt]), body).slice(0, 12),
    reason: text(REASON_HEADER) ?? text('x-first-death-reason') ?? 'unknown',
    message: text(MESSAGE_HEADER) ?? 'RabbitMQ put it here, not the runtime; check the policies of the queue',
    failedAt,
    topic: routingKey,
  };
}

function isSelected(
  { reason, ids, contains, until }: DeadLetterRequest,
  view: DeadLetterView,
  body: Buffer,
): boolean {
  return (
    (reason === undefined || view.reason === reason) &&
    (ids === undefined || ids.includes(view.id)) &&
    (contains === undefined || [body, view.topic, view.message].some((part) => part.includes(contains))) &&
    !(Date.parse(view.failedAt ?? '') > Date.parse(until ?? ''))
  );
}
