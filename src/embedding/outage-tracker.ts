import { computeBackoff } from '../common/time.js';
import type { ProviderError } from './providers/provider.js';

export interface Outage {
  /** May be logged. */
  reason: string;
  /** Waiting will not help, as with a wrong API key. */
  needsAttention: boolean;
}

/** Whether a model works, and when to try it again after a failure. */
export class OutageTracker {
  #current: Outage | undefined;
  #answered = false;
  #failures = 0;
  #retryAt = 0;

  constructor(private readonly onReport: (outage: Outage | undefined) => void) {}

  get current(): Outage | undefined {
    return this.#current;
  }

  get answered(): boolean {
    return this.#answered;
  }

  get unavailable(): boolean {
    return this.#failures > 0;
  }

  get backingOff(): boolean {
    return Date.now() < this.#retryAt;
  }

  /** The provider as a whole failed, so requests back off. */
  recordFailure(error: ProviderError): void {
    const backoffMs = this.backingOff ? 0 : computeBackoff(this.#failures++, 1000, 30_000);
    this.#retryAt = Math.max(this.#retryAt, Date.now() + Math.max(backoffMs, error.retryAfterMs ?? 0));
    this.#report({ reason: error.message, needsAttention: error.failure === 'misconfigured' });
  }

  /** Only some texts failed, so other requests go on. */
  recordPartialFailure(reason: string): void {
    this.#report({ reason, needsAttention: false });
  }

  recordSuccess(): void {
    this.#answered = true;
    this.#failures = 0;
    this.#report(undefined);
  }

  #report(outage: Outage | undefined): void {
    this.#current = outage;
    this.onReport(outage);
  }
}
