import { Semaphore } from '../../common/semaphore.js';
import { sleep } from '../../common/time.js';
import { AdaptiveInterval } from './adaptive-interval.js';

/** The first guess is that the server takes what it took in the last second. */
const WINDOW_MS = 1000;

/** Permission for one request to start. */
interface Permit {
  at: number;
  /** The interval that it waited for, and the time since the request before, which may be longer. */
  intervalMs: number;
  gapMs: number;
  /** Requests that were under way together are refused together, and count as one refusal. */
  round: number;
}

/**
 * Spaces requests to the rate that a server allows, first come, first served.
 * Nothing is spaced until the server refuses one, or once it has stopped doing so.
 */
export class RateLimiter {
  readonly #spacing: boolean;
  readonly #interval = new AdaptiveInterval();
  readonly #queue = new Semaphore(1);
  /** The permits of the last window that were not refused. */
  #recent: Permit[] = [];
  #startedAt = -Infinity;
  #pausedUntil = 0;
  #passedAt = -Infinity;
  #round = 0;
  /** Rounds that were refused since the last request that passed. */
  #refusals = 0;

  /** With `spacing` off it only pauses after a refusal, for requests that cannot wait in line. */
  constructor({ spacing = true } = {}) {
    this.#spacing = spacing;
  }

  /** What is left of a pause. */
  get pauseMs(): number {
    return Math.max(0, this.#pausedUntil - performance.now());
  }

  /** No request starts for so long. */
  pause(ms: number): void {
    this.#pausedUntil = Math.max(this.#pausedUntil, performance.now() + ms);
  }

  /**
   * Waits until a request may start. One that is aborted or `cancelled` waits no longer, and uses up no interval.
   * Undefined if a pause lasts `maxPauseMs` beyond both `since` and the last request that passed.
   */
  acquire(
    since: number,
    maxPauseMs: number,
    signal?: AbortSignal,
    cancelled?: () => boolean,
  ): Promise<Permit | undefined> {
    return this.#queue.run(async () => {
      for (let intervalMs = 0; ;) {
        intervalMs = Math.max(intervalMs, this.#interval.ms);
        const at = performance.now();
        const permit = { at, intervalMs, gapMs: at - this.#startedAt, round: this.#round };
        if (signal?.aborted || cancelled?.()) return permit;
        const deadline = Math.max(since, this.#spacing ? this.#passedAt : since) + maxPauseMs;
        if (this.#pausedUntil > Math.max(at, deadline)) return undefined;

        const waitMs = Math.max(this.#pausedUntil, this.#startedAt + this.#interval.ms) - at;
        if (waitMs > 0) {
          await sleep(Math.ceil(waitMs), signal);
          continue;
        }
        this.#startedAt = at;
        this.#recent = [...this.#recent.filter((one) => at - one.at < WINDOW_MS), permit];
        return permit;
      }
    });
  }

  recordSuccess(permit: Permit): void {
    this.#passedAt = performance.now();
    if (permit.round !== this.#round) return;
    this.#refusals = 0;
    this.#interval.recordSuccess(permit.gapMs);
  }

  /** The server answered with its rate limit. Pauses every request. */
  recordRefusal(permit: Permit, retryAfterMs = 0): void {
    this.#recent = this.#recent.filter((one) => one !== permit);
    if (permit.round === this.#round) {
      // Refusals in a row are an outage, and say nothing of the rate.
      if (this.#refusals++ === 0) this.#interval.recordRefusal(permit.intervalMs);
      this.#round++;
    }
    // Each refusal of the first round shows that one request fewer got through.
    if (this.#spacing && permit.intervalMs === 0 && permit.round === this.#round - 1)
      this.#interval.guess(WINDOW_MS / Math.max(1, this.#recent.length));
    // The jitter only adds, so that a question's first two waits together outlast a limit of one a second.
    const backoffMs = Math.min(8000, 250 * 3 ** (this.#refusals - 1)) * (1 + Math.random() / 10);
    this.pause(Math.max(retryAfterMs, this.#interval.ms, backoffMs));
  }
}
