import type { Value } from '../../common/json.js';
import type { Document, Move } from './document.js';
import { type Key, keyOf } from './key.js';
import { comparePositions, type Position } from './position.js';
import { compareRanks, handedOn, mergeRows, type Row, tombstone } from './row.js';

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
export interface Documents {
  get(key: Key): Promise<Document | undefined>;
  set(key: Key, document: Document): void;
}

/** Applies changes in any order, any number of times, to the same result. See docs/architecture.md. */
export class Merger {
  constructor(
    private readonly documents: Documents,
    private readonly keyColumns: string[],
  ) {}

  async apply({ key, position, row, move }: Change): Promise<void> {
    if (move) await this.#move(move.from, move.to, position);
    await this.#deliver(key, row);
  }

  async #deliver(key: Key, row: Row): Promise<void> {
    const { row: current, moves = [], earliest = row.rank } = (await this.documents.get(key)) ?? {};
    this.documents.set(key, {
      row: mergeRows(current, row),
      moves,
      earliest: compareRanks(row.rank, earliest) < 0 ? row.rank : earliest,
    });
    // The event belongs to a row that has since left this key.
    const departure = moves.find((move) => compareRanks(row.rank, [move.position]) < 0);
    if (departure) await this.#handOn(row, key.table, departure);
  }

  async #move(from: Key, to: Key, position: Position): Promise<void> {
    const old = await this.documents.get(from);
    if (old?.moves.some((known) => comparePositions(known.position, position) === 0)) return;
    const move: Move = { position, to: to.values };

    if (old && compareRanks(old.earliest, [position]) < 0) {
      // If the key was used again, what it held is gone. An older event that comes later must not pass for it.
      const overwritten = compareRanks(old.row.rank, [position]) >= 0;
      await this.#handOn(overwritten ? tombstone(['highest']) : old.row, from.table, move);
    }

    const left = tombstone([position]);
    const { row = left, moves = [], earliest = left.rank } = (await this.documents.get(from)) ?? {};
    const sorted = [...moves, move].sort((a, b) => comparePositions(a.position, b.position));
    this.documents.set(from, { row, moves: sorted, earliest });
    await this.#deliver(from, left);
  }

  async #handOn(row: Row, table: string, { position, to }: Move): Promise<void> {
    const values = new Map<string, Value>(
      this.keyColumns.map((column, index) => [column, to[index] ?? null]),
    );
    const key = keyOf(table, this.keyColumns, (column) => values.get(column));
    await this.#deliver(key, handedOn(row, position, values));
  }
}

/** A truncate acts on each document of its table as a delete at its position. */
export function truncated(document: Document, position: Position): Document {
  return { ...document, row: mergeRows(document.row, tombstone([position])) };
}
