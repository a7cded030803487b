import { scanDocuments } from '../../store/documents/scan-documents.js';
import { Conflict } from '../../store/client/errors.js';
import type { Store } from '../../store/client/tables.js';
import { readTruncates, type TruncateMark, writeTruncate } from '../../store/documents/truncate-marks.js';
import { revokeWriters } from '../../store/coordination/writer-fence.js';
import { deserializeDocument } from '../documents/document.js';
import { toTableIdPrefix } from '../events/key.js';
import { comparePositions, type Position } from '../events/position.js';
import { compareRanks } from '../events/row.js';
import type { Truncate } from '../events/event.js';
import type { Indexer } from './indexer.js';

/** Marks a table as truncated, fences the batches that have not seen the mark, and removes what is older. */
export class Truncator {
  constructor(
    private readonly store: Store,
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
    const rank = [parsePosition(mark)];
    let removed = 0;
    for await (const page of scanDocuments(this.store, toTableIdPrefix(mark.table))) {
      const touched = page.filter((stored) => {
        const { cells } = deserializeDocument(stored).row;
        return [...cells.values()].some((cell) => compareRanks(cell.rank, rank) < 0);
      });
      if (touched.length === 0) continue;
      const writes = await this.indexer.rewrite(touched.map((stored) => stored.id));
      removed += writes.filter((write) => write.state === 'deleted').length;
    }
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

function parsePosition(mark: TruncateMark): Position {
  return JSON.parse(mark.position) as Position;
}
