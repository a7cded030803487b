import { randomUUID } from 'node:crypto';
import type { Store } from '../../store/client/tables.js';
import { leaseScan } from '../../store/coordination/scan-cursors.js';
import { FILTER_VERSION } from '../../store/filters/encode-metadata.js';
import { findUnmigrated, migrateFilters } from '../../store/filters/migrate-metadata.js';
import type { PipelineState } from '../../store/generations/pipeline-state.js';
import { toLayout } from '../../store/schema/define-schema.js';
import { readIndexStates } from '../../store/schema/read-index-states.js';

const RECHECK_MS = 60_000;

/**
 * Adds the indexed filter values to documents that an earlier release wrote without them. Filters are right
 * without them, but slower. No text is rendered or embedded, and no revision changes.
 */
export class FilterMigration {
  readonly #holder = randomUUID();
  #notBefore = 0;

  constructor(private readonly store: Store) {}

  /** Goes on until none is left, or `shouldStop` says so. Throws StoreError. */
  async run(state: PipelineState, shouldStop: () => Promise<boolean>): Promise<void> {
    const { store } = this;
    const { embedded } = store.db;
    if (Date.now() < this.#notBefore || state.shape.metadata.length === 0) return;
    // Until its index is built, each search for such documents would scan the table.
    const indexes = embedded ? [] : await readIndexStates(store, { ...toLayout(state), generations: [] });
    if (indexes.some((index) => index.state !== 'Ready')) return;

    for (
      let ids = await findUnmigrated(store);
      ids.length > 0;
      ids = await findUnmigrated(store, ids.at(-1))
    ) {
      if (await shouldStop()) return;
      if (!embedded && !(await leaseScan(store, 'filters', FILTER_VERSION, this.#holder))) return;
      await migrateFilters(store, ids);
    }
    // Beside a server, a pod of that release may write more of them.
    this.#notBefore = embedded ? Infinity : Date.now() + RECHECK_MS;
  }
}
