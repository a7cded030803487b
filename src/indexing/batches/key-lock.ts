/** Runs tasks that share a key one after another, in the order asked. Others run side by side. */
export class KeyLock {
  readonly #last = new Map<string, Promise<unknown>>();

  async run<T>(keys: string[], task: () => Promise<T>): Promise<T> {
    const earlier = new Set(keys.flatMap((key) => this.#last.get(key) ?? []));
    const result = Promise.allSettled(earlier).then(task);
    for (const key of keys) this.#last.set(key, result);
    try {
      return await result;
    } finally {
      for (const key of keys) if (this.#last.get(key) === result) this.#last.delete(key);
    }
  }
}
