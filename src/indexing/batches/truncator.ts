import { scanDocuments } from '../../store/documents/scan-documents.js';
import { Conflict } from '../../store/client/errors.js';
import { type Store, toRelatedStore } from '../../store/client/tables.js';
import { readTruncates, type TruncateMark, writeTruncate } from '../../store/documents/truncate-marks.js';
import { revokeWriters } from '../../store/coordination/writer-fence.js';
import { usesRelations } from '../../store/generations/pipeline-state.js';
import { deserializeDocument } from '../documents/document.js';
import { toTableIdPrefix } from '../events/key.js';
import { comparePositions, type Position } from '../events/position.js';
import { compareRanks } from '../events/row.js';
import type { Truncate } from '../events/event.js';
import type { StateReader } from './dependencies.js';
import type { Indexer } from './indexer.js';

/** Marks a table as truncated, fences the batches that have not seen the mark, and removes what is older. */
export class Truncator {
  constructor(
    private readonly store: Store,
    private readonly states: StateReader,
    private readonly indexer: Indexer,
  ) {}

  /** Resolves to the number of documents removed. Each step can be repeated, so a crash loses nothing. */
  async truncate({ table, position }: Truncate): Promise<number> {
    for (;;) {
      const known = (await readTruncates(this.store)).find((mark) => mark.table === table);
      if (known && comparePositions(parsePosition(known), position) >= 0)
        return known.swept ? 0 : this.#sweep(known);
      const mark = { table, position: JSON.stringify(position), swept: false };
      if (await this.#replace(mark, known?.position)) return this.#sweep(mark);
    }
  }

  /** Finishes the sweeps that a process began and did not live to end. */
  async resume(): Promise<void> {
    for (const mark of await readTruncates(this.store)) if (!mark.swept) await this.#sweep(mark);
  }

  async #sweep(mark: TruncateMark): Promise<number> {
    await revokeWriters(this.store, 'all');
    let removed = 0;
    for await (const ids of findOlder(this.store, mark))
      removed += (await this.indexer.rewrite(ids)).filter((write) => write.state === 'deleted').length;
    if (usesRelations((await this.states.read()).record))
      for await (const ids of findOlder(toRelatedStore(this.store), mark))
        await this.indexer.related.rewrite(ids);
    await this.#replace({ ...mark, swept: true }, mark.position);
    return removed;
  }

  async #replace(mark: TruncateMark, expected: string | undefined): Promise<boolean> {
    try {
      await writeTruncate(this.store, mark, expected);
      return true;
    } catch (error) {
      if (error instanceof Conflict) return false;
      throw error;
    }
  }
}

/** Pages of the ids of the table's rows that have a value from before the mark. */
async function* findOlder(store: Store, mark: TruncateMark): AsyncGenerator<string[]> {
  const rank = [parsePosition(mark)];
  for await (const page of scanDocuments(store, toTableIdPrefix(mark.table))) {
    const older = page.filter((stored) => {
      const { cells } = deserializeDocument(stored).row;
      return [...cells.values()].some((cell) => compareRanks(cell.rank, rank) < 0);
    });
    if (older.length > 0) yield older.map(({ id }) => id);
  }
}

function parsePosition(mark: TruncateMark): Position {
  return JSON.parse(mark.position) as Position;
}
