import { Fenced } from '../../store/errors.js';
import type { PipelineState } from '../../store/state.js';
import type { Store } from '../../store/tables.js';
import { readTruncates } from '../../store/truncates.js';
import { openWriter } from '../../store/writers.js';
import type { Position } from '../documents/position.js';

/** The right to commit, with the state that holds for as long as that right does. */
export interface Writer {
  id: string;
  state: PipelineState;
  truncates: ReadonlyMap<string, Position>;
}

/** Lends each batch in flight a writer of its own, since two commits through one would conflict. */
export class Writers {
  #idle: Writer[] = [];

  constructor(
    private readonly store: Store,
    private readonly readState: () => Promise<PipelineState>,
  ) {}

  async use<T>(work: (writer: Writer) => Promise<T>): Promise<T> {
    const writer = this.#idle.pop() ?? (await this.#open());
    let fenced = false;
    try {
      return await work(writer);
    } catch (error) {
      fenced = error instanceof Fenced;
      throw error;
    } finally {
      if (fenced) this.forget();
      else this.#idle.push(writer);
    }
  }

  /** The next batches will read the pipeline's state afresh. */
  forget(): void {
    this.#idle = [];
  }

  async #open(): Promise<Writer> {
    // In this order: see store/writers.ts.
    const id = await openWriter(this.store);
    const [state, marks] = [await this.readState(), await readTruncates(this.store)];
    return {
      id,
      state,
      truncates: new Map(marks.map((mark) => [mark.table, JSON.parse(mark.position) as Position])),
    };
  }
}
