/** Lets a fixed number of tasks run at once. The others wait, first come, first served, and those that are `last` after all others. */
export class Slots {
  #free: number;
  readonly #waiting: (() => void)[] = [];
  readonly #waitingLast: (() => void)[] = [];

  constructor(count: number) {
    this.#free = count;
  }

  /** Resolves to the function that gives the slot back. */
  async take({ last = false } = {}): Promise<() => void> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((resolve) => (last ? this.#waitingLast : this.#waiting).push(resolve));
    return () => {
      const next = this.#waiting.shift() ?? this.#waitingLast.shift();
      if (next) next();
      else this.#free++;
    };
  }

  async run<T>(task: () => Promise<T>, options?: { last: boolean }): Promise<T> {
    const release = await this.take(options);
    try {
      return await task();
    } finally {
      release();
    }
  }
}
