import type { Warning } from '../../../api/status.js';
import type { PipelineResource } from '../../../kube/kinds.js';
import type { PostgresAccess } from '../../../postgres/errors.js';
import type { Fault } from '../../../postgres/preflight.js';
import { requestBackfill } from '../../../store/coordination/backfill-job.js';
import { claimEpoch } from '../../../store/coordination/source-epochs.js';
import {
  type SourceRecord,
  VALUES_VERSION,
  writeSource,
} from '../../../store/coordination/postgres-source.js';
import type { Store } from '../../../store/client/tables.js';
import type { ControllerContext } from '../../context.js';
import { recordEvent } from '../../event-recorder.js';
import { stopPods } from '../../children/rollout.js';
import { type Health, toHealth } from '../../status/health.js';
import type { InspectedTable } from './inspect-database.js';
import type { SourceCache } from '../source-cache.js';
import { dropSlot } from '../remove-source.js';

export const WAITING = toHealth(
  'progressing',
  'Connecting',
  'Debezium starts once the queue is bound, and the pods have the current spec',
);

interface Target {
  store: Store;
  access: PostgresAccess;
  epoch: number;
  /** The queue is bound, and every runtime pod has the current spec. */
  received: boolean;
}

/** Gives up a slot that has a gap, and makes the first or the next one. */
export class SlotRenewal {
  constructor(
    private readonly context: ControllerContext,
    private readonly resource: PipelineResource,
    private readonly memory: SourceCache,
    private readonly target: Target,
    private readonly warn: (warning: Warning) => void,
  ) {}

  /** For a gap that cannot be mended yet. It goes on record, since time or Debezium itself could hide it. */
  async halt(record: SourceRecord, { capture }: InspectedTable, faults: Fault[]): Promise<void> {
    const { slot, reached, identity, admitted } = record;
    const reset = reached && !reached.reset && faults.some(({ reason }) => reason === 'LogReset');
    if (identity !== undefined || reset)
      await writeSource(this.target.store, {
        slot,
        admitted,
        reached: reset ? { ...reached, reset } : reached,
      });
    if (await stopPods(this.context, this.resource, 'debezium')) await this.#abandon(slot, capture);
  }

  /** For a slot that nothing will read again. It would hold the log until a new one can be made. */
  async #abandon(slot: string, capture: InspectedTable['capture']): Promise<void> {
    await this.#dropFromFormerDatabase(slot);
    if (!capture.slot) return;
    for (const message of await dropSlot(this.target.access, slot))
      this.warn({ reason: 'SlotLeft', message });
  }

  /** Each step can be repeated, and the record says until the last that the slot is not to be trusted. */
  async makeAfresh(
    record: SourceRecord,
    { table, capture, identity }: InspectedTable,
    gap: string,
  ): Promise<Health> {
    const { context, resource, memory } = this;
    const { store, access, epoch, received } = this.target;
    const { slot, reached, admitted } = record;
    if ((await claimEpoch(store, epoch, 'log')) !== 'log')
      return toHealth(
        'stalled',
        'EpochTaken',
        `the index's epoch is not ordered by a log; set spec.source.epoch to ${epoch + 1}`,
      );
    if (record.identity !== undefined) {
      await writeSource(store, { slot, reached, admitted });
      await recordEvent(
        context,
        resource,
        'Warning',
        'SlotRemade',
        `${gap}, so a new slot and a backfill follow`,
      );
    }
    if (!(await stopPods(context, resource, 'debezium'))) return WAITING;
    if (!received) {
      await this.#abandon(slot, capture);
      return WAITING;
    }

    await this.#dropFromFormerDatabase(slot);
    memory.guard.watch(access, slot);
    if (!(await memory.create(access, slot, table, identity)))
      return toHealth(
        'progressing',
        'MakingSlot',
        'the new replication slot waits for the transactions that are open; pg_stat_activity shows them',
      );
    await requestBackfill(store, { snapshot: true });
    await writeSource(store, {
      slot,
      reached,
      admitted,
      valuesVersion: VALUES_VERSION,
      identity,
      fingerprint: table.fingerprint,
    });
    return toHealth('progressing', 'Connecting', 'the slot is made, and Debezium starts next');
  }

  async #dropFromFormerDatabase(slot: string): Promise<void> {
    const former = this.memory.slotAccess;
    this.memory.slotAccess = undefined;
    if (!former || former.url === this.target.access.url) return;
    for (const left of await dropSlot(former, slot))
      await recordEvent(
        this.context,
        this.resource,
        'Warning',
        'CleanupAbandoned',
        `in the database that the URL named before, ${left}`,
      );
  }
}
