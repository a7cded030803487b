import type { Warning } from '../../../api/status.js';
import type { CaptureState } from '../../../postgres/capture-objects.js';
import type { Fault } from '../../../postgres/preflight.js';
import type { PostgresAccess } from '../../../postgres/url.js';
import type { Store } from '../../../store/client/tables.js';
import { type SourceRecord, writeSource } from '../../../store/coordination/postgres-source.js';
import type { ReconcileContext } from '../../context.js';
import type { EventRecorder } from '../../event-recorder.js';
import { dropSlot } from '../drop-slot.js';
import type { SourceCache } from '../source-cache.js';
import type { InspectedTable } from './inspect-database.js';

export type SlotContext = Pick<ReconcileContext, 'children' | 'events'>;

export interface SlotTarget {
  store: Store;
  access: PostgresAccess;
  epoch: number;
  /** The queue is bound, and every runtime pod has the current spec. */
  consumersReady: boolean;
}

/**
 * Stops Debezium and gives up the slot, for a gap that `faults` keep from being mended. The gap goes on record first,
 * since time or Debezium itself could hide it.
 */
export async function haltCapture(
  { children, events }: SlotContext,
  cache: Pick<SourceCache, 'slotAccess'>,
  { store, access }: SlotTarget,
  { slot, reached, identity, admitted }: SourceRecord,
  { capture }: InspectedTable,
  faults: Fault[],
): Promise<Warning[]> {
  const reset = reached && !reached.reset && faults.some(({ reason }) => reason === 'LogReset');
  if (identity !== undefined || reset)
    await writeSource(store, { slot, admitted, reached: reset ? { ...reached, reset } : reached });
  return (await children.stopPods('debezium')) ? abandonSlot(events, cache, access, slot, capture) : [];
}

/** Drops a slot that nothing will read again. It would hold the log until a new one can be made. */
export async function abandonSlot(
  events: EventRecorder,
  cache: Pick<SourceCache, 'slotAccess'>,
  access: PostgresAccess,
  slot: string,
  capture: CaptureState,
): Promise<Warning[]> {
  await dropFromFormerDatabase(events, cache, access, slot);
  if (!capture.slot) return [];
  return (await dropSlot(access, slot)).map((message) => ({ reason: 'SlotLeft', message }));
}

/** For a URL that has been changed since the slot was last seen. */
export async function dropFromFormerDatabase(
  events: EventRecorder,
  cache: Pick<SourceCache, 'slotAccess'>,
  current: PostgresAccess,
  slot: string,
): Promise<void> {
  const former = cache.slotAccess;
  cache.slotAccess = undefined;
  if (!former || former.url === current.url) return;
  for (const left of await dropSlot(former, slot))
    await events.record('Warning', 'CleanupAbandoned', `in the database that the URL named before, ${left}`);
}
