export const TOTAL_ROW_WARNING = 'left out, as it is a row of totals';

const LABEL =
  /^((grand|sub)[ -]?)?(totals?|totale|totaal|sum|summe|gesamt(summe|ergebnis)?|suma|soma|итого|合计|合計|总计)( (général|general|geral))? ?:?$/i;
const FIGURE = /^[-+(]?\p{Sc}? ?-?\d[\d.,'’\s]{0,40}[\p{Sc}%)]?$/u;

/** A column's sums, read with a decimal point and with a decimal comma. */
type Sums = [point: number, comma: number];

interface Column {
  all: Sums;
  /** Since the last row of totals. */
  section: Sums;
  hasText: boolean;
  hasFigures: boolean;
}

/**
 * Recognises the totals that a spreadsheet has below its rows. "Total" can be a company's name too, so the rest of the
 * row must bear the label out: it has no other text, and either adds up a column or is labelled in a column of numbers.
 */
export class TotalRowDetector {
  readonly #columns: Column[] = [];
  #rows = 0;

  /** Must be given every row, in order. */
  isTotal(cells: string[]): boolean {
    if (this.#matches(cells)) {
      for (const column of this.#columns) column.section = [0, 0];
      return true;
    }
    this.#rows++;
    cells.forEach((cell, index) => this.#add(cell.trim(), index));
    return false;
  }

  #matches(cells: string[]): boolean {
    const at = cells.findIndex((cell) => cell.trim() !== '');
    const labelled = this.#columns[at];
    if (!labelled || !LABEL.test(cells[at]?.trim() ?? '')) return false;
    const rest = cells.map((cell, index) => (index === at ? '' : cell.trim()));
    if (!rest.every((cell) => cell === '' || FIGURE.test(cell))) return false;
    if (labelled.hasFigures && !labelled.hasText) return true;
    return this.#rows > 1 && rest.some((cell, index) => cell !== '' && this.#addsUp(cell, index));
  }

  #addsUp(cell: string, index: number): boolean {
    const { all = [], section = [] } = this.#columns[index] ?? {};
    return readFigure(cell).some(
      (total, mark) =>
        total !== 0 && [all, section].some((sums) => Math.abs((sums[mark] ?? NaN) - total) < 0.0051),
    );
  }

  #add(cell: string, index: number): void {
    const column = (this.#columns[index] ??= {
      all: [0, 0],
      section: [0, 0],
      hasText: false,
      hasFigures: false,
    });
    if (!FIGURE.test(cell)) {
      column.hasText ||= cell !== '';
      return;
    }
    const [point, comma] = readFigure(cell);
    column.hasFigures = true;
    for (const sums of [column.all, column.section]) [sums[0], sums[1]] = [sums[0] + point, sums[1] + comma];
  }
}

function readFigure(cell: string): Sums {
  const figure = cell.replace('(', '-').replace(/[^-\d.,]/g, '');
  return [Number(figure.replaceAll(',', '')), Number(figure.replaceAll('.', '').replace(',', '.'))];
}
