import { LRUCache } from 'lru-cache';
import { digest } from '../../common/digest.js';
import { HttpError } from '../../common/http/errors.js';

const MAX_SUBJECTS = 50_000;
const MINUTE_MS = 60_000;

/** A token bucket for each subject, which holds one minute's requests. */
export class SubjectLimiter {
  /** When each subject's bucket is full again. */
  readonly #fullAt = new LRUCache<string, number>({ max: MAX_SUBJECTS });

  constructor(private readonly requestsPerMinute: number) {}

  /** Throws HttpError if the subject has no request left. */
  take(subject: string): void {
    const [key, now] = [digest(subject), Date.now()];
    const fullAt = Math.max(now, this.#fullAt.get(key) ?? now) + MINUTE_MS / this.requestsPerMinute;
    const waitMs = Math.floor(fullAt - now - MINUTE_MS);
    if (waitMs <= 0) return void this.#fullAt.set(key, fullAt);
    const seconds = Math.ceil(waitMs / 1000);
    throw new HttpError(
      429,
      `this token's subject may make ${this.requestsPerMinute} requests a minute; try again in ${seconds} s`,
      {
        'retry-after': String(seconds),
      },
    );
  }
}
