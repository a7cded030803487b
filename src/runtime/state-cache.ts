import type { PipelineSpec } from '../api/pipeline.js';
import type { StateReader } from '../indexing/batches/dependencies.js';
import type { Store } from '../store/client/tables.js';
import { type PipelineState, readState } from '../store/generations/pipeline-state.js';
import { prepareStore } from '../store/schema/prepare-store.js';

const RECENT_MS = 500;

interface StateCacheOptions {
  spec: PipelineSpec;
  /** Who may have made the tables. */
  owner: string;
  /** Whether this process declares its spec in the store. Where an operator runs, only that does. */
  declare: boolean;
  /** Called with every state that is read from the store. */
  onState: (state: PipelineState) => void;
}

/** Reads the pipeline's state from the store, preparing the store if it has none, and keeps the latest. */
export class StateCache implements StateReader {
  #declare: boolean;
  #latest: { state: PipelineState; at: number } | undefined;

  constructor(
    private readonly store: Store,
    private readonly options: StateCacheOptions,
  ) {
    this.#declare = options.declare;
  }

  /**
   * Defines what is missing of the schema. Only the first call declares the spec, since a later one
   * could undo a newer replica's edit. Throws UserError if the store does not fit the spec.
   */
  async prepare(): Promise<PipelineState> {
    const { owner, spec } = this.options;
    const state = await prepareStore(this.store, owner, spec, { declare: this.#declare });
    this.#declare = false;
    return this.#update(state);
  }

  async read(): Promise<PipelineState> {
    const state = await readState(this.store);
    return state ? this.#update(state) : this.prepare();
  }

  async readRecent(): Promise<PipelineState> {
    return this.#latest && performance.now() - this.#latest.at < RECENT_MS ? this.#latest.state : this.read();
  }

  #update(state: PipelineState): PipelineState {
    this.#latest = { state, at: performance.now() };
    this.options.onState(state);
    return state;
  }
}
