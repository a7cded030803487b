import type { CaptureState } from '../../postgres/capture-objects.js';
import type { Postgres } from '../../postgres/connection.js';
import { findAbsentStandby } from '../../postgres/standbys.js';
import { type Health, toHealth } from '../status/part-health.js';

/** Heartbeats move the offset every ten seconds, even on an idle table. */
const STUCK_AFTER_MS = 120_000;

/** Notices a Debezium that is connected and yet delivers nothing. */
export class StallDetector {
  #moved: { lsn: bigint | undefined; at: number } | undefined;

  /** Undefined unless changes are held up. Throws PostgresError. */
  async check(
    db: Postgres,
    slot: string,
    capture: CaptureState,
    now = performance.now(),
  ): Promise<Health | undefined> {
    const [active, lsn] = [capture.slot?.active, capture.offset?.lsn];
    if (!active || !this.#moved || this.#moved.lsn !== lsn)
      this.#moved = active ? { lsn, at: now } : undefined;
    const standby = await findAbsentStandby(db, slot);
    if (standby !== undefined)
      return toHealth(
        'failing',
        'StandbyDown',
        `no change is sent while the slot ${standby} of synchronized_standby_slots has no standby; start that standby, or take the slot out of the setting`,
      );
    if (!this.#moved || now - this.#moved.at < STUCK_AFTER_MS) return undefined;
    return toHealth(
      'failing',
      'NotAdvancing',
      "Debezium is connected, and has delivered nothing for two minutes, not even a heartbeat; look for an alarm on the broker, a very large transaction or a standby that lags, and see Debezium's log",
    );
  }
}
