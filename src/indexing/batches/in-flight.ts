/** Keeps a bounded number of tasks running. The first that fails makes every later wait fail. */
export class InFlight {
  readonly #running = new Map<Promise<void>, number>();
  #failure: { error: unknown } | undefined;

  constructor(
    private readonly limit: number,
    private readonly onFailure: (error: unknown) => void,
  ) {}

  /** A task that is a `share` of a whole one counts for that much. */
  add(task: Promise<void>, share = 1): void {
    const running = task
      .catch((error: unknown) => {
        this.#failure ??= { error };
        this.onFailure(error);
      })
      .finally(() => this.#running.delete(running));
    this.#running.set(running, share);
  }

  async waitForSlot(): Promise<void> {
    const used = (): number => [...this.#running.values()].reduce((sum, share) => sum + share, 0);
    // There must be room for a whole one.
    while (used() > this.limit - 1) await Promise.race(this.#running.keys());
    if (this.#failure) throw this.#failure.error;
  }

  async waitForAll(): Promise<void> {
    await Promise.all(this.#running.keys());
    if (this.#failure) throw this.#failure.error;
  }
}
