import type { RequestContext } from './admission.js';

interface Request {
  texts: string[];
  dimension: number;
  context: RequestContext;
}

interface Waiting<Result> extends Request {
  resolve: (results: Promise<Result[]>) => void;
}

/** Limits the requests in flight. Of those that wait, live ones go first, and small ones are joined. */
export class RequestQueue<Result> {
  #waiting: Waiting<Result>[] = [];

  constructor(
    private free: number,
    /** Whether the texts of several requests may go as one. */
    private readonly fits: (texts: string[]) => boolean,
    private readonly send: (request: Request) => Promise<Result[]>,
  ) {}

  /** One result per text. */
  add(request: Request): Promise<Result[]> {
    return new Promise((resolve) => {
      this.#waiting.push({ ...request, resolve });
      this.#dispatch();
    });
  }

  #dispatch(): void {
    const first = this.#waiting.find(({ context }) => context.purpose === 'live') ?? this.#waiting[0];
    if (!first || this.free === 0) return;
    const { dimension, context } = first;
    const group = [first];
    for (const other of this.#waiting) {
      if (other === first || other.context.purpose !== context.purpose || other.dimension !== dimension)
        continue;
      if (other.context.signal?.aborted !== context.signal?.aborted) continue;
      if (!this.fits([...group, other].flatMap(({ texts }) => texts))) break;
      group.push(other);
    }
    this.#waiting = this.#waiting.filter((one) => !group.includes(one));

    const signal = {
      get aborted(): boolean {
        return group.every((one) => one.context.signal?.aborted);
      },
    };
    this.free--;
    const texts = group.flatMap((one) => one.texts);
    const results = this.send({ texts, dimension, context: { ...context, signal } }).finally(() => {
      this.free++;
      this.#dispatch();
    });
    let end = 0;
    for (const one of group) {
      const [from, to] = [end, (end += one.texts.length)];
      one.resolve(results.then((all) => all.slice(from, to)));
    }
  }
}
