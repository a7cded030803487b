import type { Outgoing, Publisher } from '../broker/publisher.js';
import { nextArrival } from '../store/epochs.js';
import { messageDecoder } from './events/decode.js';
import type { Outcome } from './indexing/ingest.js';
import type { Runtime } from './runtime.js';

/** What became of a message. */
export interface Receipt {
  result: Outcome['result'];
  error?: string;
}

/** Takes the API's writes in. With `waiting`, it gives the receipts that come before that aborts. */
export type Inlet = (messages: Outgoing[], waiting?: AbortSignal) => Promise<(Receipt | undefined)[]>;

export function receiptOf(outcome: Outcome): Receipt {
  return {
    result: outcome.result,
    error: outcome.result === 'rejected' ? outcome.error.describe() : undefined,
  };
}

/** Through the pipeline's queue, so that they take their place among its other messages. */
export function queueInlet(publisher: Publisher): Inlet {
  return async (messages, waiting) =>
    (await publisher.publish(messages, waiting)).map((answer) =>
      answer === undefined ? undefined : (JSON.parse(answer) as Receipt),
    );
}

/** Straight into the store, for `ragctl run`, which has no queue. */
export function directInlet({ pipeline: { spec }, store, ingest }: Runtime): Inlet {
  const decode = messageDecoder(spec);
  return async (messages) => {
    const turn = await nextArrival(store);
    const events = messages.map((message, index) =>
      decode({ ...message, routingKey: '' }, { epoch: spec.source.epoch, arrival: { turn, index } }),
    );
    return (await ingest.take(events)).map(receiptOf);
  };
}
