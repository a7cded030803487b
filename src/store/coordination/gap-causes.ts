import type { GapReason } from './change-gaps.js';

export const GAP_CAUSES: Record<GapReason, string> = {
  QueueRemade: 'the queue or its bindings had to be made again, so changes can have been lost',
  ExchangeRemade: 'the exchange had to be made again, so changes can have been lost',
  StoreWentBack:
    'the store has gone back in time, as after a restore or a crash, so changes can have been lost',
  RelationsEdited: 'the spec now needs tables or columns that were not stored',
};
