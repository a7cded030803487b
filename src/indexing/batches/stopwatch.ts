type Stage = 'read' | 'chunk' | 'lookup' | 'embed' | 'commit';

/** Where one batch's time went. */
export class Stopwatch {
  readonly startedAt = performance.now();
  readonly ms = new Map<Stage, number>();

  async time<T>(stage: Stage, work: () => T | Promise<T>): Promise<T> {
    const start = performance.now();
    try {
      return await work();
    } finally {
      this.ms.set(stage, (this.ms.get(stage) ?? 0) + performance.now() - start);
    }
  }
}
