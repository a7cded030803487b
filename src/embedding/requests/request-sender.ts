import { describeError } from '../../common/errors.js';
import { computeBackoff, sleep } from '../../common/time.js';
import {
  type Failure,
  type Provider,
  ProviderError,
  type ProviderResponse,
  type TextRole,
} from '../providers/provider.js';
import type { AdmissionControl, RequestContext } from './admission.js';
import type { RateLimiter } from './rate-limiter.js';

export interface EmbeddingEvents {
  /** One request ended. Texts and tokens count only when it succeeded. */
  request(outcome: 'ok' | Failure, texts: number, tokens: number): void;
}

export interface RequestSenderOptions {
  role: TextRole;
  /** What the provider puts before each text, which admission control must count. */
  prefix?: string;
  rateLimiter: RateLimiter;
  /** Retries after a server error or a failed connection. */
  retries: number;
  /** The longest that rate limits are waited out while no request passes. */
  waitMs: number;
  timeoutMs: number;
  admission?: AdmissionControl;
  /** Cuts waiting and requests short. */
  signal?: AbortSignal;
  /** Called at each rate limit, with the wait that follows. */
  onRateLimit?: (waitMs: number) => void;
}

const MAX_REFUSALS = 8;
const RATE_LIMITED = 'the embedding provider answered 429: rate limit or capacity';
const DEFERRED = new ProviderError('deferred', 'the request is put off');

/** Sends one request, with a time-out and retries, at the rate that the provider allows. */
export class RequestSender {
  constructor(
    private readonly provider: Provider,
    private readonly options: RequestSenderOptions,
    private readonly events: EmbeddingEvents,
  ) {}

  /** Resolves to one unchecked vector per text, or to the last error. */
  async send(
    texts: string[],
    context: RequestContext,
    retries = this.options.retries,
  ): Promise<ProviderResponse | ProviderError> {
    const { rateLimiter, waitMs, signal } = this.options;
    const since = performance.now();
    let limit: ProviderError | undefined;
    for (let failures = 0, refusals = 0; ;) {
      const permit = await rateLimiter.acquire(since, waitMs, signal, () => context.signal?.aborted === true);
      if (!permit) return new ProviderError('busy', RATE_LIMITED, limit?.detail, rateLimiter.pauseMs);

      const result = await this.#admitAndSend(texts, context);
      if (!(result instanceof ProviderError)) rateLimiter.recordSuccess(permit);
      if (!(result instanceof ProviderError) || signal?.aborted) return result;
      if (result.failure === 'busy') {
        limit = result;
        rateLimiter.recordRefusal(permit, result.retryAfterMs);
        this.options.onRateLimit?.(rateLimiter.pauseMs);
        // A limit on tokens may never let this one through, while smaller ones pass.
        if (++refusals >= MAX_REFUSALS && performance.now() > since + waitMs) return result;
        continue;
      }

      const wait = Math.max(result.retryAfterMs ?? 0, computeBackoff(failures, 250, 8000));
      if (!['failed', 'unreachable'].includes(result.failure) || failures++ >= retries) return result;
      if (performance.now() + wait > since + waitMs) return result;
      await sleep(wait, signal);
    }
  }

  async #admitAndSend(texts: string[], context: RequestContext): Promise<ProviderResponse | ProviderError> {
    const { admission, prefix = '' } = this.options;
    if (context.signal?.aborted) return DEFERRED;
    if (!admission) return this.#attempt(texts);
    const ticket = await admission.admit(
      texts.map((text) => prefix + text),
      context,
    );
    if (!ticket) return DEFERRED;
    const result = await this.#attempt(texts);
    // A request that got no response may still be billed, and some servers count no tokens.
    if (result instanceof ProviderError) await ticket.settle(result.failure === 'timeout' ? undefined : 0);
    else await ticket.settle(result.tokens > 0 ? result.tokens : undefined);
    return result;
  }

  async #attempt(texts: string[]): Promise<ProviderResponse | ProviderError> {
    const { role, timeoutMs, signal } = this.options;
    const request = new AbortController();
    const abort = (): void => request.abort();
    const timer = setTimeout(abort, timeoutMs);
    signal?.addEventListener('abort', abort);
    if (signal?.aborted) abort();
    try {
      const response = await this.provider.embed(texts, request.signal, role);
      if (response.vectors.length !== texts.length) {
        const counts = `${response.vectors.length} vectors for ${texts.length} texts`;
        throw new ProviderError('failed', `the embedding provider returned ${counts}`);
      }
      this.events.request('ok', texts.length, response.tokens);
      return response;
    } catch (error) {
      const failure = this.#toProviderError(error, request.signal);
      this.events.request(failure.failure, 0, 0);
      return failure;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    }
  }

  #toProviderError(error: unknown, request: AbortSignal): ProviderError {
    if (this.options.signal?.aborted)
      return new ProviderError('unreachable', 'embedding was cut short by a shutdown');
    if (request.aborted) {
      return new ProviderError(
        'timeout',
        `the embedding provider gave no answer within ${this.options.timeoutMs / 1000} s`,
      );
    }
    return error instanceof ProviderError
      ? error
      : new ProviderError('failed', 'embedding failed', describeError(error));
  }
}
