import { waitForTurn } from '../../common/event-loop.js';

/** The graph has stalled once it has given no answer for so many times its usual time, and for at least `minMs`. */
const STALL = { factor: 3, minMs: 30 };
/** The weight of the latest answer in the usual time. */
const SMOOTHING = 0.1;
/** A call that takes so many times longer than is waited for says nothing about the usual time. */
const OUTLIER_FACTOR = 10;

/**
 * Answers in another way while the vector index stalls, as it does whenever SurrealDB takes vectors out of the graph.
 * The server answers one call after another, so time counts from its last answer, and a mere queue is no stall.
 */
export class GraphHedge {
  #outstanding = 0;
  #waitingSince = 0;
  #usualMs = 0;

  /** The first answer of the two. If `scan` fails or gives undefined, the graph is waited for. */
  async run<T>(askGraph: () => Promise<T>, scan: (() => Promise<T | undefined>) | undefined): Promise<T> {
    if (!scan) return this.#track(askGraph);
    const tryScan = (): Promise<T | undefined> => scan().catch(() => undefined);
    // Further calls would only keep the graph busy once it is free again.
    if (this.#outstanding > 0 && this.#msUntilStall <= 0) return (await tryScan()) ?? this.#track(askGraph);

    const answer = this.#track(askGraph);
    if (!(await this.#stallsBefore(answer))) return answer;
    return Promise.race([answer, tryScan().then((found) => found ?? answer)]);
  }

  get #patienceMs(): number {
    return Math.max(STALL.minMs, STALL.factor * this.#usualMs);
  }

  get #msUntilStall(): number {
    return this.#waitingSince + this.#patienceMs - performance.now();
  }

  async #track<T>(askGraph: () => Promise<T>): Promise<T> {
    const start = performance.now();
    if (this.#outstanding++ === 0) this.#waitingSince = start;
    try {
      return await askGraph();
    } finally {
      this.#waitingSince = performance.now();
      const [ms, patience] = [this.#waitingSince - start, this.#patienceMs];
      if (ms < OUTLIER_FACTOR * patience)
        this.#usualMs += SMOOTHING * (Math.min(ms, patience) - this.#usualMs);
      this.#outstanding--;
    }
  }

  async #stallsBefore(answer: Promise<unknown>): Promise<boolean> {
    const answered = answer.then(
      () => true,
      () => true,
    );
    do {
      let timer: NodeJS.Timeout | undefined;
      const due = new Promise((resolve) => (timer = setTimeout(resolve, Math.max(0, this.#msUntilStall))));
      // After a busy spell timers fire first, so an answer that has arrived meanwhile gets its turn.
      const isAnswered = await Promise.race([answered, due.then(waitForTurn).then(waitForTurn)]);
      clearTimeout(timer);
      if (isAnswered) return false;
    } while (this.#msUntilStall > 0);
    return true;
  }
}
