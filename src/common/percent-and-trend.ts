/** The progress of unfinished work, and so never 100. */
export function computePercent(done: number, total: number): number {
  return Math.max(0, Math.min(99, Math.floor((100 * done) / Math.max(total, 1))));
}

/** A value's rate of change over a sliding window. */
export class Trend {
  readonly #samples: { at: number; value: number }[] = [];

  constructor(private readonly windowMs: number) {}

  /** Adds a sample, and gives the change a second since the oldest that is kept. Undefined within the first second. */
  add(value: number, at: number): number | undefined {
    this.#samples.push({ at, value });
    while (at - (this.#samples[1]?.at ?? at) >= this.windowMs) this.#samples.shift();
    const [first = { at, value }] = this.#samples;
    return at - first.at < 1000 ? undefined : ((value - first.value) * 1000) / (at - first.at);
  }
}
