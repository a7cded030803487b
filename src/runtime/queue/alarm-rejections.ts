import { randomUUID } from 'node:crypto';
import type { QueueNames } from '../../api/resource-names.js';
import type { BrokerAccess } from '../../broker/connection.js';
import { browseDeadLetters } from '../../broker/browse-dead-letters.js';
import type { ReplyPublisher } from '../../broker/reply-publisher.js';
import type { Delivery } from '../../broker/subscription.js';
import { BadInput } from '../../common/errors.js';
import {
  findRejection,
  type Rejection,
  removeOldRejections,
  removeRejection,
  writeRejections,
} from '../../store/coordination/rejected-messages.js';
import type { Store } from '../../store/client/tables.js';
import type { Stamp } from '../../indexing/events/event.js';
import { buildDeadLetterHeaders } from '../../indexing/events/dead-letter-headers.js';

/*
 * During an alarm no dead letter can be published, and holding the message would stop the queue from draining. So it is
 * rejected, which has the broker move it. Its reason and position wait in the store, and are added after the alarm.
 */

/** After this, a rejected message that is not in the dead-letter queue has been purged. */
const MOVED_WITHIN_SECONDS = 60;

/** It leaves out the error's detail, which may quote an excluded column. */
export function buildRejection(delivery: Delivery, { reason, message }: BadInput, stamp: Stamp): Rejection {
  return {
    name: delivery.fingerprint() + randomUUID(),
    headers: buildDeadLetterHeaders(new BadInput(reason, message), stamp),
  };
}

/** For a dead letter that was on its way as the alarm began. If this fails, the queue has it twice. */
export function recordLatePublish(
  store: Store,
  rejection: Rejection,
  arrival: Promise<void> | undefined,
): void {
  arrival?.then(() => writeRejections(store, [{ ...rejection, published: true }])).catch(() => undefined);
}

/** Replaces each rejected message by its dead letter. Throws BrokerError or StoreError. */
export async function labelRejected(
  store: Store,
  access: BrokerAccess,
  names: QueueNames,
  replies: ReplyPublisher,
): Promise<void> {
  if (replies.blocked || !(await findRejection(store))) return;
  const startedAt = performance.now();
  for await (const letter of browseDeadLetters(access, names)) {
    const rejection = letter.rejected && (await findRejection(store, letter.rejected.fingerprint));
    if (!letter.rejected || !rejection) continue;
    const sent = rejection.published
      ? undefined
      : await replies.deadLetter(letter.rejected, rejection.headers);
    if (sent?.result === 'blocked') {
      recordLatePublish(store, rejection, sent.arrival);
      return;
    }
    // In this order a crash leaves a copy too many, and never removes an equal message as a copy.
    await removeRejection(store, rejection);
    letter.remove();
  }
  await removeOldRejections(store, MOVED_WITHIN_SECONDS + Math.ceil((performance.now() - startedAt) / 1000));
}
