import type { RequestContext } from './admission.js';

export interface Request {
  texts: string[];
  dimension: number;
  errand: RequestContext;
}

interface Waiting<Result> extends Request {
  answer: (results: Promise<Result[]>) => void;
}

/** Sends so many requests at once. Of those that wait, live ones go first, and small ones go together. */
export class RequestQueue<Result> {
  #waiting: Waiting<Result>[] = [];

  constructor(
    private free: number,
    /** Whether the texts of several requests may go as one. */
    private readonly fit: (texts: string[]) => boolean,
    private readonly send: (request: Request) => Promise<Result[]>,
  ) {}

  /** One result per text. */
  add(request: Request): Promise<Result[]> {
    return new Promise((answer) => {
      this.#waiting.push({ ...request, answer });
      this.#dispatch();
    });
  }

  #dispatch(): void {
    const first = this.#waiting.find(({ errand }) => errand.purpose === 'live') ?? this.#waiting[0];
    if (!first || this.free === 0) return;
    const { dimension, errand } = first;
    const group = [first];
    for (const other of this.#waiting) {
      if (other === first || other.errand.purpose !== errand.purpose || other.dimension !== dimension)
        continue;
      if (other.errand.signal?.aborted !== errand.signal?.aborted) continue;
      if (!this.fit([...group, other].flatMap(({ texts }) => texts))) break;
      group.push(other);
    }
    this.#waiting = this.#waiting.filter((one) => !group.includes(one));

    const unwanted = {
      get aborted(): boolean {
        return group.every((one) => one.errand.signal?.aborted);
      },
    };
    this.free--;
    const texts = group.flatMap((one) => one.texts);
    const results = this.send({ texts, dimension, errand: { ...errand, signal: unwanted } }).finally(() => {
      this.free++;
      this.#dispatch();
    });
    let end = 0;
    for (const one of group) {
      const [from, to] = [end, (end += one.texts.length)];
      one.answer(results.then((all) => all.slice(from, to)));
    }
  }
}
