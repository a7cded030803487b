import type { Warning } from '../../../api/status.js';
import { requestBackfill } from '../../../store/coordination/backfill-job.js';
import {
  type SourceRecord,
  VALUES_VERSION,
  writeSource,
} from '../../../store/coordination/postgres-source.js';
import { claimEpoch } from '../../../store/coordination/source-epochs.js';
import { WAITING_FOR_CONSUMERS } from '../../status/conditions/source-ready.js';
import { type Health, toHealth } from '../../status/part-health.js';
import type { SourceCache } from '../source-cache.js';
import { abandonSlot, dropFromFormerDatabase, type SlotContext, type SlotTarget } from './abandon-slot.js';
import type { InspectedTable } from './inspect-database.js';
import { listPublishable } from './inspect-relations.js';
import { toCapturedTables } from './track-related.js';

/**
 * Makes the first slot, or replaces one that has a `gap`, and asks for a backfill. Each part can be repeated, and the
 * record says until the last that the slot is not to be trusted.
 */
export async function createSlot(
  { children, events }: SlotContext,
  cache: Pick<SourceCache, 'slotAccess' | 'guard' | 'createSlot'>,
  { store, access, epoch, consumersReady }: SlotTarget,
  record: SourceRecord,
  { table, related, capture, identity }: InspectedTable,
  gap: string,
): Promise<{ health: Health; warnings?: Warning[] }> {
  const { slot, reached, admitted } = record;
  if ((await claimEpoch(store, epoch, 'log')) !== 'log') {
    const message = `the index's epoch is not ordered by a log; set spec.source.epoch to ${epoch + 1}`;
    return { health: toHealth('stalled', 'EpochTaken', message) };
  }
  if (record.identity !== undefined) {
    await writeSource(store, { slot, reached, admitted });
    await events.record('Warning', 'SlotRemade', `${gap}, so a new slot and a backfill follow`);
  }
  if (!(await children.stopPods('debezium'))) return { health: WAITING_FOR_CONSUMERS };
  if (!consumersReady)
    return {
      health: WAITING_FOR_CONSUMERS,
      warnings: await abandonSlot(events, cache, access, slot, capture),
    };

  await dropFromFormerDatabase(events, cache, access, slot);
  cache.guard.watch(access, slot);
  if (!(await cache.createSlot(access, slot, [table, ...listPublishable(related, table)], identity))) {
    const message =
      'the new replication slot waits for the transactions that are open; pg_stat_activity shows them';
    return { health: toHealth('progressing', 'MakingSlot', message) };
  }
  await requestBackfill(store, { snapshot: true });
  await writeSource(store, {
    slot,
    reached,
    admitted,
    valuesVersion: VALUES_VERSION,
    identity,
    fingerprint: table.fingerprint,
    ...(related.length > 0 && { related: toCapturedTables(related) }),
  });
  return { health: toHealth('progressing', 'Connecting', 'the slot is made, and Debezium starts next') };
}
