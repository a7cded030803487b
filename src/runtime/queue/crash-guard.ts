import type { Delivery } from '../../broker/subscription.js';
import { digest } from '../../common/digest.js';
import { UserError } from '../../common/errors.js';
import { sleep } from '../../common/time.js';
import type { Store } from '../../store/client/tables.js';
import {
  type Attempts,
  beginAttempt,
  clearAttempts,
  heartbeatAttempts,
  readAttemptRecords,
} from '../../store/coordination/delivery-attempts.js';
import type { StoreRetry } from '../store-retry.js';

/** After the first delivery, which is not counted: one attempt in a batch, then three alone. */
export const MAX_ATTEMPTS = 4;

/** The process that began a last attempt counts as dead after so long without a heartbeat. */
export const SILENCE_MS = 10_000;
const HEARTBEAT_EVERY_MS = 1000;

/**
 * Counts, in the store, the attempts at a redelivered message that never ended. An attempt that the process
 * survives is always taken off again, so an outage counts for nothing and only a crash is counted.
 *
 * An attempt that is still running looks the same: a replica may work on after losing the broker, and equal messages,
 * such as tombstones, share a count. So a last attempt has a heartbeat, and nothing is given up while that goes on.
 */
export class CrashGuard {
  constructor(
    private readonly store: Store,
    private readonly retryStore: StoreRetry,
    /** Aborts when the process gives up on the store for good. */
    private readonly exiting: AbortSignal,
  ) {}

  /** The unfinished attempts at each delivery. */
  async countAttempts(deliveries: Delivery[], signal: AbortSignal): Promise<number[]> {
    const digests = deliveries.map((delivery) =>
      delivery.redelivered ? digestDelivery(delivery) : undefined,
    );
    const redelivered = digests.filter((found) => found !== undefined);
    if (redelivered.length === 0) return deliveries.map(() => 0);
    const counts = await this.#waitForLastAttempts(redelivered, signal);
    return digests.map((found) => counts.get(found ?? '')?.begun ?? 0);
  }

  /** Runs `work` as attempt number `attempt` at the deliveries. */
  async runAttempt<T>(
    deliveries: Delivery[],
    attempt: number,
    signal: AbortSignal,
    work: () => Promise<T>,
  ): Promise<T> {
    const digests = [...new Set(deliveries.filter((delivery) => delivery.redelivered).map(digestDelivery))];
    if (digests.length === 0) return work();
    let crashing = false;
    const heartbeat = attempt >= MAX_ATTEMPTS ? this.#startHeartbeat(digests) : undefined;
    try {
      await this.retryStore(() => beginAttempt(this.store, digests, attempt), signal);
      return await work();
    } catch (error) {
      // An error that neither a lost connection nor the spec explains ends the process, and counts.
      crashing = error !== signal.reason && !(error instanceof UserError);
      throw error;
    } finally {
      clearInterval(heartbeat);
      if (!crashing) await this.retryStore(() => clearAttempts(this.store, digests), this.exiting);
    }
  }

  /** Reads the counts once every last attempt among them has ended or gone silent. */
  async #waitForLastAttempts(digests: string[], signal: AbortSignal): Promise<Map<string, Attempts>> {
    // Silence is counted in reads, so that an outage of the store is none.
    for (let before = '', silentMs = 0; ;) {
      const counts = await this.retryStore(() => readAttemptRecords(this.store, digests), signal);
      const last = [...counts].filter(([, { begun }]) => begun >= MAX_ATTEMPTS);
      const now = JSON.stringify(last);
      silentMs = now === before ? silentMs + HEARTBEAT_EVERY_MS : 0;
      if (last.length === 0 || silentMs >= SILENCE_MS) return counts;
      before = now;
      await sleep(HEARTBEAT_EVERY_MS, signal);
    }
  }

  #startHeartbeat(digests: string[]): NodeJS.Timeout {
    const heartbeat = (): void => void heartbeatAttempts(this.store, digests).catch(() => undefined);
    return setInterval(heartbeat, HEARTBEAT_EVERY_MS).unref();
  }
}

function digestDelivery({ routingKey, body }: Delivery): string {
  return digest(routingKey, '\n', body);
}
