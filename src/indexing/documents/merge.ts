import type { Value } from '../../common/json.js';
import type { Change } from '../events/event.js';
import { buildKey, type Key } from '../events/key.js';
import { comparePositions, type Position } from '../events/position.js';
import { buildTombstone, type Cell, compareRanks, type Row } from '../events/row.js';
import type { Document, KeyChange } from './document.js';
import { applyEdits, type Edit, getBaseRow, listEdits } from './patches.js';

/** The documents that a batch works on. Reading one may have to wait for the store. */
export interface DocumentSet {
  get(key: Key): Promise<Document | undefined>;
  set(key: Key, document: Document): void;
}

/**
 * Folds change events into documents. The result is the same in whatever order they come, and however often.
 *
 * An event never overwrites a document because it came last. Every value carries the rank of the event that set it,
 * and merging keeps the higher one. That is taking a maximum, which ignores order and repetition. For example:
 *
 *     position 10   insert   title "Hat", body "A long text"
 *     position 20   update   title "Cap", body left out as unchanged
 *
 * If 20 comes first, the title is "Cap" and the body is unknown. Then 10 loses on the title and supplies the body.
 * Either way the document ends as "Cap", "A long text". A delete at 30 leaves a tombstone that beats both.
 *
 * A primary-key change spans two documents. The row moves to the new key, and the old key records where it went,
 * so that older events that arrive later can follow it.
 */
export class Merger {
  constructor(
    private readonly documents: DocumentSet,
    private readonly keyColumns: string[],
  ) {}

  async apply({ key, position, row, move, patch }: Change): Promise<void> {
    if (move) await this.#changeKey(move.from, move.to, position);
    await this.#mergeInto(key, row, patch && listEdits(position, patch));
  }

  async #mergeInto(key: Key, row: Row, edits: Edit[] = []): Promise<void> {
    const known = await this.documents.get(key);
    const { moves = [], earliest = row.rank, patches } = known ?? {};
    this.documents.set(key, {
      ...applyEdits(mergeRows(known && getBaseRow(known), row), [...(patches?.edits ?? []), ...edits]),
      moves,
      earliest: compareRanks(row.rank, earliest) < 0 ? row.rank : earliest,
    });
    // An event from before a key change belongs to the row that has moved, so it follows that row.
    const nextKeyChange = moves.find((move) => compareRanks(row.rank, [move.position]) < 0);
    if (nextKeyChange) await this.#forward(row, key.table, nextKeyChange);
  }

  async #changeKey(from: Key, to: Key, position: Position): Promise<void> {
    const old = await this.documents.get(from);
    // Both events of the key change ask for this, and either may be delivered again.
    if (old?.moves.some((known) => comparePositions(known.position, position) === 0)) return;
    const move: KeyChange = { position, to: to.values };

    // If nothing from before the change has arrived yet, there is nothing to take along.
    if (old && compareRanks(old.earliest, [position]) < 0) {
      // If a newer event has already overwritten the old key, the row's values are lost. Forwarding the highest rank
      // marks them unknown, so that a still older event cannot supply a stale value in their place.
      const overwritten = compareRanks(old.row.rank, [position]) >= 0;
      await this.#forward(overwritten ? buildTombstone(['highest']) : old.row, from.table, move);
    }

    const tombstone = buildTombstone([position]);
    const { row = tombstone, moves = [], earliest = tombstone.rank } = (await this.documents.get(from)) ?? {};
    const sorted = [...moves, move].sort((a, b) => comparePositions(a.position, b.position));
    this.documents.set(from, { row, moves: sorted, earliest });
    await this.#mergeInto(from, tombstone);
  }

  /** Merges a row from before a key change into the document of the new key. */
  async #forward(row: Row, table: string, { position, to }: KeyChange): Promise<void> {
    const values = new Map<string, Value>(
      this.keyColumns.map((column, index) => [column, to[index] ?? null]),
    );
    const key = buildKey(table, this.keyColumns, (column) => values.get(column));
    await this.#mergeInto(key, rekeyRow(row, position, values));
  }
}

/** A truncate acts on each document of its table as a delete at its position. */
export function applyTruncate(document: Document, position: Position): Document {
  const base = mergeRows(getBaseRow(document), buildTombstone([position]));
  return { ...document, ...applyEdits(base, document.patches?.edits ?? []) };
}

/** The newer row decides whether the row exists and which columns it has. Each column takes its higher-ranked value. */
function mergeRows(a: Row | undefined, b: Row): Row {
  if (!a) return b;
  // A delete and a create share a position when the primary key changes and the document's key does not. The row lives on.
  const order = compareRanks(a.rank, b.rank) || Number(a.live) - Number(b.live);
  const [newer, older] = order >= 0 ? [a, b] : [b, a];
  const cells = new Map<string, Cell>();
  for (const [name, cell] of newer.cells) {
    // If the older row lacks the column, as a tombstone does, then any value from before that row is void.
    const other = older.cells.get(name) ?? { rank: older.rank, value: undefined };
    // At equal ranks a known value beats an unknown one.
    const cellOrder =
      compareRanks(other.rank, cell.rank) || Number(cell.value === undefined && other.value !== undefined);
    cells.set(name, cellOrder > 0 ? other : cell);
  }
  return { rank: newer.rank, live: newer.live, cells };
}

/** The row with its new key's values, and with the key change's position in front of every rank: see `Rank`. */
function rekeyRow(row: Row, position: Position, newKey: ReadonlyMap<string, Value>): Row {
  const cells = new Map<string, Cell>();
  for (const [name, cell] of row.cells)
    cells.set(name, { ...cell, rank: [position, ...cell.rank], value: newKey.get(name) ?? cell.value });
  return { rank: [position, ...row.rank], live: row.live, cells };
}
