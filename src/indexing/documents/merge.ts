import type { Value } from '../../common/json.js';
import type { Document, KeyChange } from './document.js';
import { type Key, buildKey } from '../events/key.js';
import { comparePositions, type Position } from '../events/position.js';
import { compareRanks, rekeyRow, mergeRows, type Row, buildTombstone } from '../events/row.js';

/** One event for one row. */
export interface Change {
  key: Key;
  position: Position;
  row: Row;
  /** Both events of a primary-key change carry it, so whichever comes first performs it. */
  move?: { from: Key; to: Key };
  /** It is sent again on purpose, so text that the model refused gets another try. */
  retry?: boolean;
  /** When the source committed it, in milliseconds. A snapshot's row has none. */
  committedAt?: number;
}

/** The documents that a batch works on. Reading one may have to wait for the store. */
export interface DocumentSet {
  get(key: Key): Promise<Document | undefined>;
  set(key: Key, document: Document): void;
}

/** Applies changes in any order, any number of times, to the same result. See docs/architecture.md. */
export class Merger {
  constructor(
    private readonly documents: DocumentSet,
    private readonly keyColumns: string[],
  ) {}

  async apply({ key, position, row, move }: Change): Promise<void> {
    if (move) await this.#changeKey(move.from, move.to, position);
    await this.#mergeInto(key, row);
  }

  async #mergeInto(key: Key, row: Row): Promise<void> {
    const { row: current, moves = [], earliest = row.rank } = (await this.documents.get(key)) ?? {};
    this.documents.set(key, {
      row: mergeRows(current, row),
      moves,
      earliest: compareRanks(row.rank, earliest) < 0 ? row.rank : earliest,
    });
    // The event belongs to a row that has since left this key.
    const departure = moves.find((move) => compareRanks(row.rank, [move.position]) < 0);
    if (departure) await this.#forward(row, key.table, departure);
  }

  async #changeKey(from: Key, to: Key, position: Position): Promise<void> {
    const old = await this.documents.get(from);
    if (old?.moves.some((known) => comparePositions(known.position, position) === 0)) return;
    const move: KeyChange = { position, to: to.values };

    if (old && compareRanks(old.earliest, [position]) < 0) {
      // If the key was used again, what it held is gone. An older event that comes later must not pass for it.
      const overwritten = compareRanks(old.row.rank, [position]) >= 0;
      await this.#forward(overwritten ? buildTombstone(['highest']) : old.row, from.table, move);
    }

    const left = buildTombstone([position]);
    const { row = left, moves = [], earliest = left.rank } = (await this.documents.get(from)) ?? {};
    const sorted = [...moves, move].sort((a, b) => comparePositions(a.position, b.position));
    this.documents.set(from, { row, moves: sorted, earliest });
    await this.#mergeInto(from, left);
  }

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
  return { ...document, row: mergeRows(document.row, buildTombstone([position])) };
}
