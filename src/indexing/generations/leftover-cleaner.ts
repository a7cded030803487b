import type { Store } from '../../store/client/tables.js';
import { revokeWriters } from '../../store/coordination/writer-fence.js';
import type { PipelineState } from '../../store/generations/pipeline-state.js';
import type { Truncator } from '../batches/truncator.js';
import type { GenerationLifecycle } from './lifecycle.js';

const SWEEP_EVERY_MS = 60_000;

/** Finishes interrupted truncates, and removes abandoned writers and what old generations left. */
export class LeftoverCleaner {
  #last = { version: -1, at: 0 };

  constructor(
    private readonly store: Store,
    private readonly truncator: Truncator,
    private readonly lifecycle: GenerationLifecycle,
  ) {}

  /** It is due after each change of the state, and once a minute. Throws StoreError. */
  async runIfDue(state: PipelineState): Promise<void> {
    const { version } = state.record;
    if (version === this.#last.version && Date.now() - this.#last.at < SWEEP_EVERY_MS) return;
    await this.truncator.resume();
    await revokeWriters(this.store, 'abandoned');
    await this.lifecycle.cleanUp(state);
    this.#last = { version, at: Date.now() };
  }
}
