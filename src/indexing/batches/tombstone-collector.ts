import { Conflict } from '../../store/client/errors.js';
import type { Store } from '../../store/client/tables.js';
import { revokeWriters } from '../../store/coordination/writer-fence.js';
import {
  keepTombstones,
  readOldTombstones,
  removeTombstones,
  timestampTombstones,
  TOMBSTONE_PAGE,
} from '../../store/documents/expire-tombstones.js';
import { readHorizons, writeHorizons } from '../../store/documents/tombstone-horizons.js';
import type { StoredDocument } from '../../store/documents/document-record.js';
import { listRowStores } from '../../store/generations/get-join-plan.js';
import type { PipelineState } from '../../store/generations/pipeline-state.js';
import { deserializeDocument } from '../documents/document.js';
import { getLatestRank } from '../documents/patches.js';
import { comparePositions, type Position } from '../events/position.js';
import type { IndexingMetrics, StateReader } from './dependencies.js';
import { parseHorizons } from './fenced-writer-pool.js';

/** Removes the tombstones that are older than `spec.store.tombstoneSeconds`, and leaves a horizon in their place. */
export class TombstoneCollector {
  constructor(
    private readonly store: Store,
    private readonly states: StateReader,
    private readonly metrics: Pick<IndexingMetrics, 'collectedTombstones'>,
    private readonly tombstoneSeconds: number,
  ) {}

  /** Throws StoreError. */
  async collect(signal: AbortSignal): Promise<void> {
    for (const rows of listRowStores(this.store, (await this.states.readRecent()).record))
      await this.#collect(rows, signal);
  }

  async #collect(store: Store, signal: AbortSignal): Promise<void> {
    const { states, metrics, tombstoneSeconds } = this;
    while ((await timestampTombstones(store)) === TOMBSTONE_PAGE && !signal.aborted);

    while (!signal.aborted) {
      const old = await readOldTombstones(store, tombstoneSeconds);
      if (old.length === 0) return;
      const state = await states.read();
      const kept = old.filter((stored) => !toHorizon(stored));
      const expired = old.filter((stored) => toHorizon(stored) && !hasChunks(stored, state));
      if (kept.length + expired.length === 0) return;
      if (kept.length > 0)
        await keepTombstones(
          store,
          kept.map(({ id }) => id),
        );
      if (expired.length === 0) continue;

      await raiseHorizons(store, expired);
      // A batch that has not seen the horizon must not find the key free.
      await revokeWriters(store, 'all');
      await removeTombstones(store, store === this.store ? state.generations : [], expired);
      metrics.collectedTombstones.inc(expired.length);
    }
  }
}

/**
 * Undefined where no horizon can stand in for it: one row's version says nothing of another's,
 * and a delete at a snapshot's edge is not ordered by the log alone.
 */
function toHorizon(stored: StoredDocument): Position | undefined {
  const [head] = getLatestRank(deserializeDocument(stored));
  return typeof head === 'object' && head.kind !== 'version' && !head.edge ? head : undefined;
}

function hasChunks({ indexed }: StoredDocument, { generations }: PipelineState): boolean {
  return generations.some(({ number }) => number in indexed);
}

async function raiseHorizons(store: Store, tombstones: StoredDocument[]): Promise<void> {
  for (;;) {
    const before = await readHorizons(store);
    const horizons = parseHorizons(before);
    for (const stored of tombstones) {
      const [position, known] = [toHorizon(stored), horizons.get(stored.table)];
      if (position && (!known || comparePositions(position, known) > 0)) horizons.set(stored.table, position);
    }
    try {
      await writeHorizons(store, JSON.stringify([...horizons]), before);
      return;
    } catch (error) {
      if (!(error instanceof Conflict)) throw error;
    }
  }
}
