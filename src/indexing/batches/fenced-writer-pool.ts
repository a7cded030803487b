import { Fenced, MissingTable } from '../../store/client/errors.js';
import type { Store } from '../../store/client/tables.js';
import { openWriter } from '../../store/coordination/writer-fence.js';
import { readHorizons } from '../../store/documents/tombstone-horizons.js';
import { readTruncates } from '../../store/documents/truncate-marks.js';
import type { PipelineState } from '../../store/generations/pipeline-state.js';
import type { Position } from '../events/position.js';

/** A fencing token for commits, with the state that is valid until the token is revoked. */
export interface Writer {
  id: string;
  state: PipelineState;
  truncates: ReadonlyMap<string, Position>;
  /** By source table, the newest delete whose tombstone is gone. */
  horizons: ReadonlyMap<string, Position>;
}

export function parseHorizons(text: string | undefined): Map<string, Position> {
  return new Map(JSON.parse(text ?? '[]') as [string, Position][]);
}

/** Lends each batch in flight a writer of its own, since two commits through one would conflict. */
export class WriterPool {
  #idle: Writer[] = [];
  #version = 0;

  constructor(
    private readonly store: Store,
    private readonly readState: () => Promise<PipelineState>,
  ) {}

  async use<T>(work: (writer: Writer) => Promise<T>): Promise<T> {
    this.#idle = this.#idle.filter(({ state }) => state.record.version >= this.#version);
    const writer = this.#idle.pop() ?? (await this.#open());
    let fenced = false;
    try {
      return await work(writer);
    } catch (error) {
      // Its state may name a generation that has since been removed.
      const outdated =
        error instanceof MissingTable &&
        (await this.readState()).record.version !== writer.state.record.version;
      fenced = outdated || error instanceof Fenced;
      throw outdated ? new Fenced('fenced') : error;
    } finally {
      if (fenced) this.#idle = [];
      else this.#idle.push(writer);
    }
  }

  /** The next batches will have the pipeline's state in this version or a later one. */
  requireVersion(version: number): void {
    this.#version = version;
  }

  async #open(): Promise<Writer> {
    // In this order: see store/coordination/writer-fence.ts.
    const id = await openWriter(this.store);
    const state = await this.readState();
    const [marks, horizons] = await Promise.all([readTruncates(this.store), readHorizons(this.store)]);
    return {
      id,
      state,
      horizons: parseHorizons(horizons),
      truncates: new Map(marks.map((mark) => [mark.table, JSON.parse(mark.position) as Position])),
    };
  }
}
