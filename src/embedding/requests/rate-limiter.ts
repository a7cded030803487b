import { Semaphore } from '../../common/semaphore.js';
import { sleep } from '../../common/time.js';
import { AdaptiveInterval } from './adaptive-interval.js';

/** The first guess is that the server takes what it took in the last second. */
const WINDOW_MS = 1000;

/** One request's leave to start. */
export interface Permit {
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
  /** The turns of the last window that were not refused. */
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
   * Undefined if a pause lasts `patienceMs` beyond both `since` and the last request that passed.
   */
  acquire(
    since: number,
    patienceMs: number,
    signal?: AbortSignal,
    cancelled?: () => boolean,
  ): Promise<Permit | undefined> {
    return this.#queue.run(async () => {
      for (let intervalMs = 0; ;) {
        intervalMs = Math.max(intervalMs, this.#interval.ms);
        const at = performance.now();
        const turn = { at, intervalMs, gapMs: at - this.#startedAt, round: this.#round };
        if (signal?.aborted || cancelled?.()) return turn;
        const deadline = Math.max(since, this.#spacing ? this.#passedAt : since) + patienceMs;
        if (this.#pausedUntil > Math.max(at, deadline)) return undefined;

        const waitMs = Math.max(this.#pausedUntil, this.#startedAt + this.#interval.ms) - at;
        if (waitMs > 0) {
          await sleep(Math.ceil(waitMs), signal);
          continue;
        }
        this.#startedAt = at;
        this.#recent = [...this.#recent.filter((one) => at - one.at < WINDOW_MS), turn];
        return turn;
      }
    });
  }

  recordSuccess(turn: Permit): void {
    this.#passedAt = performance.now();
    if (turn.round !== this.#round) return;
    this.#refusals = 0;
    this.#interval.recordSuccess(turn.gapMs);
  }

  /** The server answered with its rate limit. Pauses every request. */
  recordRefusal(turn: Permit, retryAfterMs = 0): void {
    this.#recent = this.#recent.filter((one) => one !== turn);
    if (turn.round === this.#round) {
      // Refusals in a row are an outage, and say nothing of the rate.
      if (this.#refusals++ === 0) this.#interval.recordRefusal(turn.intervalMs);
      this.#round++;
    }
    // Each refusal of the first round shows that one request fewer got through.
    if (this.#spacing && turn.intervalMs === 0 && turn.round === this.#round - 1)
      this.#interval.guess(WINDOW_MS / Math.max(1, this.#recent.length));
    // The jitter only adds, so that a question's first two waits together outlast a limit of one a second.
    const backoffMs = Math.min(8000, 250 * 3 ** (this.#refusals - 1)) * (1 + Math.random() / 10);
    this.pause(Math.max(retryAfterMs, this.#interval.ms, backoffMs));
  }
}
