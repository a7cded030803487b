import { computeBackoff } from '../common/time.js';

/** When a key is due again. A failure is retried with back-off. */
export type Requeue = { next: 'after'; ms: number } | { next: 'retry' } | { next: 'never' };

interface QueueOptions {
  concurrency: number;
  /** A job that runs longer no longer counts against the concurrency, so those that hang delay nobody. */
  slowAfterMs: number;
  maxBackoffMs: number;
}

interface Job {
  running: boolean;
  /** It was asked for while it ran. */
  again: boolean;
  failures: number;
  timer?: NodeJS.Timeout;
}

/** Runs one job per key at a time. Keys that changed go before those that are merely due. */
export class WorkQueue {
  readonly #jobs = new Map<string, Job>();
  readonly #changed = new Set<string>();
  readonly #due = new Set<string>();
  readonly #running = new Set<Promise<void>>();
  #busy = 0;
  #state: 'new' | 'running' | 'stopped' = 'new';

  /** `work` must not reject. */
  constructor(
    private readonly work: (key: string) => Promise<Requeue>,
    private readonly options: QueueOptions,
  ) {}

  /** Keys that are added before this count as due, so that a restart's backlog does not hold up a fresh change. */
  start(): void {
    this.#state = 'running';
    this.#dispatch();
  }

  add(key: string): void {
    const job = this.#jobs.get(key) ?? { running: false, again: false, failures: 0 };
    this.#jobs.set(key, job);
    if (job.running) job.again = true;
    else (this.#state === 'new' ? this.#due : this.#changed).add(key);
    this.#dispatch();
  }

  /** Resolves when the jobs in progress have ended. */
  async stop(): Promise<void> {
    this.#state = 'stopped';
    await Promise.all(this.#running);
    for (const job of this.#jobs.values()) clearTimeout(job.timer);
  }

  #dispatch(): void {
    while (this.#state === 'running' && this.#busy < this.options.concurrency) {
      const [key] = this.#changed.size > 0 ? this.#changed : this.#due;
      const job = key === undefined ? undefined : this.#jobs.get(key);
      if (key === undefined || !job) return;
      this.#changed.delete(key);
      this.#due.delete(key);
      const running: Promise<void> = this.#run(key, job).finally(() => this.#running.delete(running));
      this.#running.add(running);
    }
  }

  async #run(key: string, job: Job): Promise<void> {
    clearTimeout(job.timer);
    [job.running, job.again] = [true, false];
    this.#busy++;
    let counted = true;
    const uncount = (): void => {
      if (counted) this.#busy--;
      counted = false;
      this.#dispatch();
    };
    const slow = setTimeout(uncount, this.options.slowAfterMs);
    const result = await this.work(key);
    clearTimeout(slow);
    job.running = false;
    this.#schedule(key, job, result);
    uncount();
  }

  #schedule(key: string, job: Job, result: Requeue): void {
    job.failures = result.next === 'retry' ? job.failures + 1 : 0;
    if (job.again) this.#changed.add(key);
    else if (result.next === 'never') this.#jobs.delete(key);
    else {
      // Jitter keeps pipelines that were applied together from staying in step.
      const ms =
        result.next === 'after'
          ? result.ms * (0.9 + Math.random() / 5)
          : computeBackoff(job.failures, 500, this.options.maxBackoffMs);
      job.timer = setTimeout(() => {
        this.#due.add(key);
        this.#dispatch();
      }, ms);
    }
  }
}
