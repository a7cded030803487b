import { messageOf } from '../common/errors.js';
import { backoff, sleep } from '../common/time.js';
import type { Errand, Gate } from './gate.js';
import { type Answer, type Failure, type Provider, ProviderError } from './provider.js';

export interface EmbeddingEvents {
  /** One request ended. Texts and tokens count only when it succeeded. */
  request(outcome: 'ok' | Failure, texts: number, tokens: number): void;
}

export interface Patience {
  /** Retries after a server error or a failed connection. */
  retries: number;
  /** The longest that rate limits are waited out. */
  waitMs: number;
  timeoutMs: number;
  gate?: Gate;
  /** Cuts waiting and requests short. */
  signal?: AbortSignal;
  /** Is told of each rate limit, with the wait that follows. */
  limited?: (waitMs: number) => void;
}

const DEFERRED = new ProviderError('deferred', 'the request is put off');

/** Sends one request, with a time-out and retries. A rate limit pauses all that share the Requester. */
export class Requester {
  #pausedUntil = 0;

  constructor(
    private readonly provider: Provider,
    private readonly patience: Patience,
    private readonly events: EmbeddingEvents,
  ) {}

  /** No request starts for so long. */
  pause(ms: number): void {
    this.#pausedUntil = Math.max(this.#pausedUntil, Date.now() + ms);
  }

  /** Resolves to one unchecked vector per text, or to the last error. */
  async send(
    texts: string[],
    errand: Errand,
    retries = this.patience.retries,
  ): Promise<Answer | ProviderError> {
    const { waitMs, signal } = this.patience;
    const deadline = Date.now() + waitMs;
    for (let attempt = 0, failures = 0; ; attempt++) {
      const pause = this.#pausedUntil - Date.now();
      if (pause > deadline - Date.now() && pause > 0) {
        return new ProviderError(
          'busy',
          'the embedding provider answered 429: rate limit or capacity',
          undefined,
          pause,
        );
      }
      if (pause > 0) await sleep(pause + Math.random() * 100, signal);
      // The pause may have been made longer meanwhile.
      if (this.#pausedUntil > Date.now() && !signal?.aborted) continue;

      const result = await this.#admitted(texts, errand);
      if (!(result instanceof ProviderError) || signal?.aborted) return result;

      const wait = Math.max(result.retryAfterMs ?? 0, backoff(attempt, 250, 8000));
      if (result.failure === 'busy') {
        this.pause(wait);
        this.patience.limited?.(wait);
      } else if (!['failed', 'unreachable'].includes(result.failure) || failures++ >= retries) return result;
      else if (Date.now() + wait > deadline) return result;
      else await sleep(wait, signal);
    }
  }

  async #admitted(texts: string[], errand: Errand): Promise<Answer | ProviderError> {
    const { gate } = this.patience;
    if (errand.unwanted?.aborted) return DEFERRED;
    if (!gate) return this.#attempt(texts);
    const ticket = await gate.admit(texts, errand);
    if (!ticket) return DEFERRED;
    const result = await this.#attempt(texts);
    // A request that got no answer may still be billed, and some servers count no tokens.
    if (result instanceof ProviderError) await ticket.settle(result.failure === 'timeout' ? undefined : 0);
    else await ticket.settle(result.tokens > 0 ? result.tokens : undefined);
    return result;
  }

  async #attempt(texts: string[]): Promise<Answer | ProviderError> {
    const { timeoutMs, signal } = this.patience;
    const request = new AbortController();
    const abort = (): void => request.abort();
    const timer = setTimeout(abort, timeoutMs);
    signal?.addEventListener('abort', abort);
    if (signal?.aborted) abort();
    try {
      const answer = await this.provider.embed(texts, request.signal);
      if (answer.vectors.length !== texts.length) {
        const counts = `${answer.vectors.length} vectors for ${texts.length} texts`;
        throw new ProviderError('failed', `the embedding provider returned ${counts}`);
      }
      this.events.request('ok', texts.length, answer.tokens);
      return answer;
    } catch (error) {
      const failure = this.#failureOf(error, request.signal);
      this.events.request(failure.failure, 0, 0);
      return failure;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    }
  }

  #failureOf(error: unknown, request: AbortSignal): ProviderError {
    if (this.patience.signal?.aborted)
      return new ProviderError('unreachable', 'embedding was cut short by a shutdown');
    if (request.aborted) {
      return new ProviderError(
        'timeout',
        `the embedding provider gave no answer within ${this.patience.timeoutMs / 1000} s`,
      );
    }
    return error instanceof ProviderError
      ? error
      : new ProviderError('failed', 'embedding failed', messageOf(error));
  }
}
