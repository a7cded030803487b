import { randomUUID } from 'node:crypto';
import type { Counter } from 'prom-client';
import type { Broker } from '../../broker/connection.js';
import { detectRouteLoss } from '../../broker/detect-route-loss.js';
import type { Topology } from '../../broker/topology.js';
import type { Logger } from '../../common/log.js';
import { withTimeout } from '../../common/time.js';
import type { Store } from '../../store/client/tables.js';
import { createRouteJournal } from '../../store/coordination/broker-route.js';
import type { GapReason } from '../../store/coordination/change-gaps.js';
import { advanceCheckpoint, removeCheckpoints } from '../../store/coordination/checkpoints.js';
import { GAP_CAUSES } from '../../store/coordination/gap-causes.js';
import { readTotal } from '../metrics.js';

const IDLE_CHECK_MS = 2000;

/** A replica's part in noticing that acknowledged changes are gone. */
export class GapDetector {
  readonly #observer = randomUUID();
  #checkpoint = { number: 0, events: 0, at: 0 };
  #warned = '';

  constructor(
    private readonly store: Store,
    private readonly metrics: { events: Counter; changesMissed: Counter },
    private readonly log: Logger,
  ) {}

  /** Checks that the store still has this replica's commits. Throws StoreError. */
  async checkStore(): Promise<void> {
    const [known, events] = [this.#checkpoint, await readTotal(this.metrics.events)];
    if (events === 0 || (events === known.events && performance.now() - known.at < IDLE_CHECK_MS)) return;
    const { number, wentBack } = await advanceCheckpoint(
      this.store,
      this.#observer,
      known.number,
      String(events),
    );
    this.#checkpoint = { number, events, at: performance.now() };
    if (wentBack) this.#report('StoreWentBack');
  }

  /**
   * Checks that the queue and its exchange have not been deleted, as the operator does where there is one.
   * The topology must have just been declared. Throws BrokerError or StoreError.
   */
  async checkBroker(broker: Broker, topology: Topology): Promise<void> {
    const { gap, warnings } = await detectRouteLoss(broker, topology, createRouteJournal(this.store));
    if (gap) this.#report(gap);
    const { reason, message = '' } = warnings[0] ?? {};
    if (message && message !== this.#warned) this.log.warn({ reason }, message);
    this.#warned = message;
  }

  /** Checks once more, and removes the checkpoint. If this fails, it is removed later. */
  async close(): Promise<void> {
    this.#checkpoint.at = -Infinity;
    const closing = this.checkStore().then(() => removeCheckpoints(this.store, this.#observer));
    await withTimeout(closing, 2000).catch(() => undefined);
  }

  #report(reason: GapReason): void {
    this.metrics.changesMissed.inc({ reason });
    this.log.error({ reason }, `ChangesMissed: ${GAP_CAUSES[reason]}`);
  }
}
