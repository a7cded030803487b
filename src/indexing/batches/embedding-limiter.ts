import { randomUUID } from 'node:crypto';
import type { Limits } from '../../api/spec/embedding.js';
import { Semaphore } from '../../common/semaphore.js';
import { computeBackoff, sleep } from '../../common/time.js';
import type {
  AdmissionControl,
  Priority,
  RequestContext,
  Ticket,
} from '../../embedding/requests/admission.js';
import { estimateTokens } from '../../embedding/tokenizer.js';
import { Conflict, StoreError } from '../../store/client/errors.js';
import type { Store } from '../../store/client/tables.js';
import {
  BACKGROUND_SHARE,
  readUsage,
  type Usage,
  writeUsage,
} from '../../store/coordination/embedding-usage.js';

const MINUTE_MS = 60_000;
/** A message is not held longer for one request's time slot. Its document becomes pending instead. */
const LIVE_WAIT_MS = 10_000;
/** Other work yields to live changes for this long, and then reserves a time slot as they do. */
const YIELD_MS = 10_000;
/** How soon a budget that was found spent is looked at again. */
const RECHECK_MS = 5000;
const SETTLING_MS = 200;

type Reservation = Omit<Usage['holds'][number], 'until'>;
type Decision = { goInMs: number } | { askInMs: number } | { refused: 'rate' | 'budget' };

interface LimiterOptions {
  limits: Limits;
  /** The longest that a request takes. */
  timeoutMs: number;
  /** Once it aborts, nothing waits. */
  signal: AbortSignal;
  onDeferred: (limit: 'rate' | 'budget') => void;
}

/** Keeps all replicas within `spec.embedding.limits`, through one record that each changes by compare-and-set. */
export class EmbeddingLimiter implements AdmissionControl {
  readonly maxTokens: number;
  readonly #lock = new Semaphore(1);
  readonly #spentAt = { serving: -Infinity, background: -Infinity };
  #uncountedQueries = { requests: 0, tokens: 0 };

  constructor(
    private readonly store: Store,
    private readonly options: LimiterOptions,
  ) {
    // A tenth of a minute's worth, so that a live change never waits long behind one request.
    this.maxTokens = (options.limits.tokensPerMinute ?? Infinity) / 10;
  }

  /** Whether the day's budget was just found spent, for work of that priority. */
  isBudgetSpent(priority: Priority): boolean {
    const at = Math.max(
      this.#spentAt.serving,
      priority === 'background' ? this.#spentAt.background : -Infinity,
    );
    return performance.now() - at < RECHECK_MS;
  }

  async admit(texts: string[], { purpose, signal: cancelled }: RequestContext): Promise<Ticket | undefined> {
    const { signal, onDeferred } = this.options;
    const estimate = texts.reduce((sum, text) => sum + estimateTokens(text), 0);
    // A query is counted afterwards, so that search waits for no limit.
    if (purpose === 'question') {
      return {
        settle: (tokens) => {
          this.#countQuery(tokens ?? estimate);
          return Promise.resolve();
        },
      };
    }

    // A token is at least a byte, and a model adds a few to each text.
    const most = texts.reduce((sum, text) => sum + Buffer.byteLength(text) + 8, 0);
    const hold = { id: randomUUID(), estimate, most };
    const yieldsUntil = purpose === 'pending' || purpose === 'background' ? performance.now() + YIELD_MS : 0;
    while (!signal.aborted && !cancelled?.aborted) {
      if (purpose !== 'probe' && this.isBudgetSpent(purpose)) break;
      const yields = performance.now() < yieldsUntil;
      const decision = await this.#updateUsage((usage, now) =>
        this.#decide(usage, now, hold, purpose, yields),
      );
      if (!decision) break;
      if ('refused' in decision) {
        onDeferred(decision.refused);
        if (decision.refused === 'budget')
          this.#spentAt[purpose === 'background' ? 'background' : 'serving'] = performance.now();
        break;
      }
      const waitMs = 'goInMs' in decision ? decision.goInMs : decision.askInMs;
      if (waitMs > 0) {
        onDeferred('rate');
        await sleep(waitMs, signal);
      }
      if ('goInMs' in decision) return { settle: (tokens) => this.#settle(hold, tokens ?? estimate) };
    }
    return undefined;
  }

  /** Changes `usage` if the request may go. One that `yields` reserves no time slot ahead. */
  #decide(
    usage: Usage,
    now: number,
    hold: Reservation,
    purpose: RequestContext['purpose'],
    yields: boolean,
  ): Decision {
    const { limits, timeoutMs } = this.options;
    if (purpose !== 'probe') {
      const budget = (limits.tokensPerDay ?? Infinity) * (purpose === 'background' ? BACKGROUND_SHARE : 1);
      if (usage.spent >= budget) return { refused: 'budget' };
      if (usage.holds.reduce((sum, { most }) => sum + most, usage.spent) >= budget)
        return { askInMs: SETTLING_MS };
    }
    const waitMs = Math.max(0, usage.requestsFreeAt - now, usage.tokensFreeAt - now);
    if (yields && waitMs > 0) return { askInMs: Math.min(waitMs, RECHECK_MS) + Math.random() * 20 };
    if (purpose === 'live' && waitMs > LIVE_WAIT_MS) return { refused: 'rate' };

    const start = now + waitMs;
    usage.requestsFreeAt = start + this.#requestMs;
    usage.tokensFreeAt = start + this.#tokensToMs(hold.estimate);
    usage.holds.push({ ...hold, until: start + timeoutMs + LIVE_WAIT_MS });
    return { goInMs: waitMs };
  }

  /** If the store is down the hold stays, and counts once its time is up. */
  async #settle(hold: Reservation, tokens: number): Promise<void> {
    await this.#updateUsage((usage) => {
      const held = usage.holds.some(({ id }) => id === hold.id);
      usage.holds = usage.holds.filter(({ id }) => id !== hold.id);
      usage.spent = Math.max(0, usage.spent + tokens - (held ? 0 : hold.estimate));
      usage.tokensFreeAt += this.#tokensToMs(tokens - hold.estimate);
    });
  }

  /** Queries that end while one write is under way share the next. Their debt is a minute at most. */
  #countQuery(tokens: number): void {
    this.#uncountedQueries.tokens += tokens;
    if (this.#uncountedQueries.requests++ > 0) return;
    let taken: { requests: number; tokens: number } | undefined;
    const take = (): { requests: number; tokens: number } => {
      if (!taken) [taken, this.#uncountedQueries] = [this.#uncountedQueries, { requests: 0, tokens: 0 }];
      return taken;
    };
    void this.#updateUsage((usage, now) => {
      const { requests, tokens: all } = take();
      const after = (freeAt: number, ms: number): number =>
        Math.max(freeAt, Math.min(Math.max(now, freeAt) + ms, now + MINUTE_MS));
      usage.spent += all;
      usage.requestsFreeAt = after(usage.requestsFreeAt, requests * this.#requestMs);
      usage.tokensFreeAt = after(usage.tokensFreeAt, this.#tokensToMs(all));
    }).then(take);
  }

  get #requestMs(): number {
    return MINUTE_MS / (this.options.limits.requestsPerMinute ?? Infinity);
  }

  #tokensToMs(tokens: number): number {
    return (MINUTE_MS * tokens) / (this.options.limits.tokensPerMinute ?? Infinity);
  }

  /** Undefined while the store is down. */
  #updateUsage<T>(change: (usage: Usage, now: number) => T): Promise<T | undefined> {
    return this.#lock.run(async () => {
      for (let attempt = 0; ; attempt++) {
        try {
          const reading = await readUsage(this.store);
          const before = JSON.stringify(reading.usage);
          const result = change(reading.usage, reading.now);
          if (JSON.stringify(reading.usage) !== before) await writeUsage(this.store, reading);
          return result;
        } catch (error) {
          if (!(error instanceof StoreError)) throw error;
          if (!(error instanceof Conflict)) return undefined;
          await sleep(computeBackoff(attempt, 2, 100));
        }
      }
    });
  }
}
