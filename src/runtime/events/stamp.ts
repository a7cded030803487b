import type { Message, Stamp } from './event.js';

export const REASON_HEADER = 'x-rag-reason';
const EPOCH_HEADER = 'x-rag-epoch';
const ARRIVAL_HEADER = 'x-rag-arrival';

/** For a dead letter, so that its replay keeps the position that it was given. */
export function stampHeaders({ epoch, arrival }: Stamp): Record<string, string> {
  return {
    [EPOCH_HEADER]: String(epoch),
    ...(arrival && { [ARRIVAL_HEADER]: `${arrival.turn}.${arrival.index}` }),
  };
}

/** The stamp that a replayed dead letter carries, else the fresh one. */
export function stampOf({ headers }: Message, fresh: Stamp): Stamp {
  const epoch = /^\d{1,7}$/.exec(String(headers[EPOCH_HEADER]));
  if (!epoch || Number(epoch[0]) > fresh.epoch) return fresh;
  const [, turn, index] = /^(\d{1,15})\.(\d{1,15})$/.exec(String(headers[ARRIVAL_HEADER])) ?? [];
  return {
    epoch: Number(epoch[0]),
    arrival: turn ? { turn: Number(turn), index: Number(index) } : fresh.arrival,
  };
}
