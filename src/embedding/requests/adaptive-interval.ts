/** Room for the network's jitter. */
const MARGIN = 1.02;
/** Beyond this, pauses do the waiting, so that refusals at random cannot slow requests without bound. */
const MAX_MS = 3000;
const MIN_MS = 2;
/** How many requests must pass before a shorter interval is tried: as a rule, and when the limit is near. */
const HOLD = { brief: 3, long: 40 };
const NEAR = 2.5;
/** The share by which the interval changes. It doubles for as long as the changes go one way. */
const STEP = { first: 0.02, largest: 0.5 };

/**
 * The time between requests that a server allows, learnt from its refusals. It is held for some requests, and then
 * shortened until one is refused. A refusal costs a whole pause, so an interval that is near the limit is held long.
 */
export class AdaptiveInterval {
  #ms = 0;
  #heldMs = 0;
  /** The gap before the last request that passed. */
  #provenMs = 0;
  #hold = 0;
  /** Requests that passed since the last refusal. */
  #passes = 0;
  /** Refusals since an interval last held up. */
  #raises = 0;

  /** Zero while the server refuses nothing. */
  get ms(): number {
    return this.#ms;
  }

  guess(ms: number): void {
    this.#set(ms * MARGIN, HOLD.brief);
  }

  /** A request passed, so long after the one before. */
  recordSuccess(gapMs: number): void {
    this.#provenMs = gapMs;
    if (++this.#passes >= HOLD.brief) this.#raises = 0;
    if (this.#passes < this.#hold) return;
    this.#ms *= 1 - computeStep(this.#passes - this.#hold);
    if (this.#ms < MIN_MS) this.#ms = 0;
  }

  /** A request that kept that interval was refused. */
  recordRefusal(keptMs: number): void {
    if (keptMs >= this.#heldMs) {
      const hold = this.#raises > 0 ? HOLD.brief : this.#hold;
      this.#set(keptMs * (1 + computeStep(this.#raises++)), hold);
      return;
    }
    const near = keptMs * NEAR > this.#heldMs;
    // A server that counts by the clock's seconds lets a few gaps pass that are too short, so they prove only half.
    const ms = near ? (this.#heldMs + this.#provenMs) / 2 : this.#provenMs;
    this.#set(Math.min(this.#heldMs, ms * MARGIN), near ? HOLD.long : HOLD.brief);
  }

  #set(ms: number, hold: number): void {
    this.#ms = this.#heldMs = Math.min(MAX_MS, ms);
    this.#hold = hold;
    this.#passes = 0;
  }
}

function computeStep(earlierSteps: number): number {
  return Math.min(STEP.largest, STEP.first * 2 ** earlierSteps);
}
