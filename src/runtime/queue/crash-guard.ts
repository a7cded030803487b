import type { Delivery } from '../../broker/subscription.js';
import { digest } from '../../common/digest.js';
import { UserError } from '../../common/errors.js';
import { clearAttempts, readAttempts, writeAttempts } from '../../store/attempts.js';
import type { Runtime } from '../runtime.js';

/** One attempt in a batch, then three alone. */
export const MAX_ATTEMPTS = 4;

/**
 * Counts, in the store, the attempts at a redelivered message that never ended. An attempt that the process
 * survives is always taken off again, so an outage counts for nothing and only a crash leaves a mark.
 */
export class CrashGuard {
  constructor(
    private readonly runtime: Runtime,
    /** Aborts when the process gives up on the store for good. */
    private readonly exiting: AbortSignal,
  ) {}

  /** The unfinished attempts at each delivery. */
  async attempts(deliveries: Delivery[], signal: AbortSignal): Promise<number[]> {
    const digests = deliveries.map((delivery) => (delivery.redelivered ? digestOf(delivery) : undefined));
    const redelivered = digests.filter((found) => found !== undefined);
    if (redelivered.length === 0) return deliveries.map(() => 0);
    const counts = await this.runtime.patiently(() => readAttempts(this.runtime.store, redelivered), signal);
    return digests.map((found) => counts.get(found ?? '') ?? 0);
  }

  /** Runs `work` as attempt number `attempt` at the deliveries. */
  async during<T>(
    deliveries: Delivery[],
    attempt: number,
    signal: AbortSignal,
    work: () => Promise<T>,
  ): Promise<T> {
    const { runtime } = this;
    const digests = [...new Set(deliveries.filter((delivery) => delivery.redelivered).map(digestOf))];
    if (digests.length === 0) return work();
    let crashing = false;
    try {
      await runtime.patiently(() => writeAttempts(runtime.store, digests, attempt), signal);
      return await work();
    } catch (error) {
      // An error that neither a lost connection nor the spec explains ends the process, and counts.
      crashing = error !== signal.reason && !(error instanceof UserError);
      throw error;
    } finally {
      if (!crashing) await runtime.patiently(() => clearAttempts(runtime.store, digests), this.exiting);
    }
  }
}

function digestOf({ routingKey, body }: Delivery): string {
  return digest(routingKey, '\n', body);
}
