import type { Store } from '../client/tables.js';
import { readChangeToken } from './read-change-token.js';

/** A measurement that takes longer is not made afresh after each commit. */
const CHEAP_MS = 100;
/** Under steady writes, measuring then takes a twentieth of the time at most. */
const COOLDOWN_FACTOR = 20;

interface AggregateCacheOptions<T> {
  /** Gives the last value while a slow measurement goes on in the background. */
  stale?: boolean;
  /**
   * For how long after its last check a value is given without asking the store. From half that age it is refreshed in
   * the background, so that under steady traffic no caller waits.
   */
  maxAgeMs?: (value: T) => number;
}

/** Caches a value that takes reading whole tables, and measures it again only after a commit. */
export class AggregateCache<T> {
  #last: { subject: string; token: string; value: T; cooldownUntil: number; checkedAt: number } | undefined;
  #measuring: Promise<T> | undefined;
  #background: Promise<unknown> | undefined;

  constructor(
    private readonly store: Store,
    private readonly options: AggregateCacheOptions<T> = {},
  ) {}

  /** A value that was measured for another `subject` is not given. Throws StoreError. */
  async get(measure: () => Promise<T>, { subject = '' } = {}): Promise<T> {
    const last = this.#last?.subject === subject ? this.#last : undefined;
    if (!last) return this.#refresh(subject, measure);
    const ageMs = Math.max(0, Date.now() - last.checkedAt);
    const maxAgeMs = this.options.maxAgeMs?.(last.value) ?? 0;
    const usable = ageMs < maxAgeMs || (this.options.stale && last.cooldownUntil > 0);
    if (!usable) return this.#refresh(subject, measure);
    if (ageMs >= maxAgeMs / 2 && !this.#background)
      this.#background = this.#refresh(subject, measure)
        .catch(() => undefined)
        .finally(() => (this.#background = undefined));
    return last.value;
  }

  async #refresh(subject: string, measure: () => Promise<T>): Promise<T> {
    const token = await readChangeToken(this.store);
    const last = this.#last?.subject === subject ? this.#last : undefined;
    if (last && (last.token === token || Date.now() < last.cooldownUntil)) {
      last.checkedAt = Date.now();
      return last.value;
    }
    return (this.#measuring ??= this.#measure(subject, token, measure).finally(
      () => (this.#measuring = undefined),
    ));
  }

  async #measure(subject: string, token: string, measure: () => Promise<T>): Promise<T> {
    const startedAt = Date.now();
    const value = await measure();
    const checkedAt = Date.now();
    const cost = checkedAt - startedAt;
    const cooldownUntil = cost > CHEAP_MS ? checkedAt + cost * COOLDOWN_FACTOR : 0;
    this.#last = { subject, token, value, cooldownUntil, checkedAt };
    return value;
  }
}
