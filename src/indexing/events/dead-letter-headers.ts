import type { BadInput } from '../../common/errors.js';
import type { Message, Stamp } from './event.js';

export const REASON_HEADER = 'x-rag-reason';
export const MESSAGE_HEADER = 'x-rag-message';
export const FAILED_AT_HEADER = 'x-rag-failed-at';
const EPOCH_HEADER = 'x-rag-epoch';
const ARRIVAL_HEADER = 'x-rag-arrival';

/** Records why a message was rejected, and its stamp, so that a replay gets the same position. */
export function buildDeadLetterHeaders(error: BadInput, { epoch, arrival }: Stamp): Record<string, string> {
  return {
    [REASON_HEADER]: error.reason,
    [MESSAGE_HEADER]: error.describe(),
    [FAILED_AT_HEADER]: new Date().toISOString(),
    // A message whose position did not fit its epoch takes the epoch of its replay.
    ...(error.reason !== 'position-kind' && { [EPOCH_HEADER]: String(epoch) }),
    ...(arrival && { [ARRIVAL_HEADER]: `${arrival.turn}.${arrival.index}` }),
  };
}

/** A dead letter with no recorded arrival is ordered before all other messages, so that its replay overwrites nothing. */
export function buildReplayHeaders(headers: Message['headers']): Record<string, string> {
  return ARRIVAL_HEADER in headers
    ? {}
    : { [ARRIVAL_HEADER]: `0.${Date.parse(toHeaderText(headers[FAILED_AT_HEADER])) || 0}` };
}

/** The stamp that a replayed dead letter carries, else the fresh one. */
export function restoreStamp({ headers }: Message, fresh: Stamp): Stamp {
  const epoch = Number(/^\d{1,7}$/.exec(toHeaderText(headers[EPOCH_HEADER]))?.[0] ?? fresh.epoch);
  if (epoch > fresh.epoch) return fresh;
  const [, turn, index] = /^(\d{1,15})\.(\d{1,15})$/.exec(toHeaderText(headers[ARRIVAL_HEADER])) ?? [];
  const placed = turn !== undefined && (turn !== '0' || fresh.arrival !== undefined);
  return { epoch, arrival: placed ? { turn: Number(turn), index: Number(index) } : fresh.arrival };
}

/** A header may be a table, even one with a field called toString. */
function toHeaderText(value: unknown): string {
  return typeof value === 'string' || typeof value === 'number' || Buffer.isBuffer(value)
    ? value.toString()
    : '';
}
