import { HttpError } from '../common/http/errors.js';
import type { Metrics } from '../runtime/metrics.js';

interface LaneSpec {
  /** For the error's message. */
  what: string;
  /** Requests at once, or for `largeWrite` the bytes of their bodies. */
  capacity: number;
  /** How many more may wait. */
  queue: number;
  retrySeconds: number;
}

/** Each kind of request has a lane of its own, so that a flood of one kind holds up no other. docs/limits.md lists them. */
export const LANES = {
  search: { what: 'searches', capacity: 32, queue: 128, retrySeconds: 1 },
  answer: { what: 'answers', capacity: 16, queue: 16, retrySeconds: 5 },
  read: { what: 'reads', capacity: 32, queue: 128, retrySeconds: 1 },
  costlySearch: { what: 'costly searches', capacity: 2, queue: 16, retrySeconds: 2 },
  exactSearch: { what: 'exact searches', capacity: 2, queue: 16, retrySeconds: 2 },
  largeReply: { what: 'large replies', capacity: 2, queue: 32, retrySeconds: 2 },
  export: { what: 'exports', capacity: 2, queue: 4, retrySeconds: 10 },
  stream: { what: 'checks and lists of dead letters', capacity: 8, queue: 0, retrySeconds: 10 },
  plan: { what: 'plans', capacity: 4, queue: 0, retrySeconds: 10 },
  write: { what: 'writes', capacity: 128, queue: 128, retrySeconds: 1 },
  largeWrite: { what: 'large writes', capacity: 12 * 2 ** 20, queue: 16, retrySeconds: 2 },
} satisfies Record<string, LaneSpec>;

export type LaneName = keyof typeof LANES;

const MAX_WAIT_MS = 10_000;

type LaneMetrics = Pick<Metrics, 'requestsInFlight' | 'refusedRequests'>;

/** Lets requests in, first come, first served, up to a total weight. One that is over the total runs alone. */
class Lane {
  #used = 0;
  readonly #waiting = new Set<{ weight: number; admit: () => void }>();

  constructor(
    private readonly name: LaneName,
    private readonly metrics: LaneMetrics,
  ) {
    metrics.requestsInFlight.set({ lane: name }, 0);
    metrics.refusedRequests.inc({ lane: name }, 0);
  }

  /** Resolves to the function that leaves the lane. Throws HttpError. */
  async enter(weight: number, closed: AbortSignal): Promise<() => void> {
    closed.throwIfAborted();
    if (this.#waiting.size === 0 && this.#hasRoom(weight)) this.#addWeight(weight);
    else if (this.#waiting.size >= LANES[this.name].queue || !(await this.#wait(weight, closed))) {
      closed.throwIfAborted();
      const { what, retrySeconds } = LANES[this.name];
      this.metrics.refusedRequests.inc({ lane: this.name });
      throw new HttpError(429, `this pod has too many ${what} in hand; try again in ${retrySeconds} s`, {
        'retry-after': String(retrySeconds),
      });
    }
    return () => {
      this.#addWeight(-weight);
      this.#admitWaiting();
    };
  }

  /** Resolves to whether it got in. */
  #wait(weight: number, closed: AbortSignal): Promise<boolean> {
    return new Promise((resolve) => {
      const end = (admitted: boolean): void => {
        clearTimeout(timer);
        closed.removeEventListener('abort', abandon);
        this.#waiting.delete(waiter);
        resolve(admitted);
      };
      const abandon = (): void => {
        end(false);
        this.#admitWaiting();
      };
      const waiter = { weight, admit: () => end(true) };
      const timer = setTimeout(abandon, MAX_WAIT_MS);
      closed.addEventListener('abort', abandon);
      this.#waiting.add(waiter);
    });
  }

  #admitWaiting(): void {
    for (const { weight, admit } of this.#waiting) {
      if (!this.#hasRoom(weight)) return;
      this.#addWeight(weight);
      admit();
    }
  }

  #hasRoom(weight: number): boolean {
    return this.#used === 0 || this.#used + weight <= LANES[this.name].capacity;
  }

  #addWeight(weight: number): void {
    this.#used += weight;
    this.metrics.requestsInFlight.inc({ lane: this.name }, Math.sign(weight));
  }
}

/** Puts a request in a lane, and takes it out of the one that it was in. Throws HttpError, as a rule a 429. */
export type EnterLane = (name: LaneName, weight?: number) => Promise<void>;

/** Limits the requests in flight. A request changes lanes as its cost comes to light. */
export class Lanes {
  readonly #lanes: Record<LaneName, Lane>;

  constructor(metrics: LaneMetrics) {
    const names = Object.keys(LANES) as LaneName[];
    this.#lanes = Object.fromEntries(names.map((name) => [name, new Lane(name, metrics)])) as Record<
      LaneName,
      Lane
    >;
  }

  /** A request keeps its place until it has `ended`, since its work may outlast its client. */
  track(closed: AbortSignal, ended: Promise<void>): EnterLane {
    let place: { name: LaneName; entered: Promise<() => void> } | undefined;
    const leave = (): void =>
      void place?.entered.then(
        (release) => release(),
        () => undefined,
      );
    void ended.then(leave);
    return async (name, weight = 1) => {
      closed.throwIfAborted();
      if (place?.name !== name) {
        leave();
        place = { name, entered: this.#lanes[name].enter(weight, closed) };
      }
      await place.entered;
    };
  }
}
