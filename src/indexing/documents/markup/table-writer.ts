import { TextBuilder } from '../text-builder.js';

const MAX_HEADER_ROWS = 4;
/** Merged cells are padded only within so many columns, so that a few bytes cannot ask for a vast table. */
const PADDED_COLUMNS = 24;

export interface Cell {
  isHeader: boolean;
  colspan: number;
  rowspan: number;
}

/** Gathers a table's cells into a line for each row. */
export class TableWriter {
  /** Whether any cell is marked as a header, which a table that only lays out a page lacks. */
  hasHeaderCell = false;
  #headerRows = 0;
  #rows = 0;
  readonly #lines = new TextBuilder();
  #row = new TextBuilder();
  #column = 0;
  /** The separators that are owed before the row's next text. */
  #skipped = 0;
  #isHeaderRow = true;
  /** For each column, how many rows a cell still covers, this one included. */
  readonly #covered: number[] = [];

  /** Where no row is marked as the header, the first is taken for it. */
  get headerRows(): number {
    return Math.min(this.#headerRows || 1, this.#rows - 1);
  }

  addCell(text: string, { isHeader, colspan, rowspan }: Cell): void {
    while ((this.#covered[this.#column] ?? 0) > 0) this.#advance();
    if (text !== '') {
      const lead = this.#row.length === 0 ? '| '.repeat(this.#skipped) : `${' |'.repeat(this.#skipped)} `;
      this.#row.add(lead + text);
      this.#skipped = 0;
      this.#isHeaderRow &&= isHeader;
    }
    const end = this.#column + colspan;
    do {
      if (this.#column < PADDED_COLUMNS) this.#covered[this.#column] = rowspan;
      this.#advance();
    } while (this.#column < Math.min(end, PADDED_COLUMNS));
  }

  endRow(): void {
    if (this.#column === 0) return;
    if (this.#row.length > 0) {
      if (this.#isHeaderRow && this.#headerRows === this.#rows && this.#rows < MAX_HEADER_ROWS)
        this.#headerRows++;
      this.#lines.add((this.#rows++ === 0 ? '' : '\n') + this.#row.toString());
      this.#row = new TextBuilder();
    }
    this.#covered.forEach((rows, column) => (this.#covered[column] = Math.max(rows - 1, 0)));
    [this.#column, this.#skipped, this.#isHeaderRow] = [0, 0, true];
  }

  toString(): string {
    return this.#lines.toString();
  }

  #advance(): void {
    this.#column++;
    this.#skipped++;
  }
}
