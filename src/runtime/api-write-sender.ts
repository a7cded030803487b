import type { PipelineSpec } from '../api/pipeline.js';
import type { OutgoingMessage, Publisher } from '../broker/publisher.js';
import type { EventOutcome, Ingester } from '../indexing/batches/ingester.js';
import { createMessageDecoder } from '../indexing/events/decode-message.js';
import type { Store } from '../store/client/tables.js';
import { takeArrivalNumber } from '../store/coordination/source-epochs.js';

/** What became of a message. */
interface Receipt {
  result: EventOutcome['result'];
  error?: string;
}

/** Sends the API's writes to be indexed. With `waiting`, it resolves to the receipts that come before that aborts. */
export type MessageSender = (
  messages: OutgoingMessage[],
  waiting?: AbortSignal,
) => Promise<(Receipt | undefined)[]>;

export function toReceipt(outcome: EventOutcome): Receipt {
  return {
    result: outcome.result,
    error: outcome.result === 'rejected' ? outcome.error.describe() : undefined,
  };
}

/** Through the pipeline's queue, so that they take their place among its other messages. */
export function createQueueSender(publisher: Publisher): MessageSender {
  return async (messages, waiting) =>
    (await publisher.publish(messages, waiting)).map((answer) =>
      answer === undefined ? undefined : (JSON.parse(answer) as Receipt),
    );
}

/** Straight into the store, for `ragctl run`, which has no queue. */
export function createDirectSender(spec: PipelineSpec, store: Store, ingester: Ingester): MessageSender {
  const decode = createMessageDecoder(spec);
  return async (messages) => {
    const turn = await takeArrivalNumber(store);
    const events = messages.map((message, index) =>
      decode({ ...message, routingKey: '' }, { epoch: spec.source.epoch, arrival: { turn, index } }),
    );
    return (await ingester.ingest(events)).map(toReceipt);
  };
}
