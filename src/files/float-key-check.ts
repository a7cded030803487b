import type { DocumentSpec } from '../api/spec/document.js';
import { getField, type Value } from '../common/json.js';

const WHOLE = /^-?\d{1,30}[.,]0{1,20}$/;
const FRACTION = /^-?\d{1,30}[.,]\d{1,20}$/;
const EXPONENT = /^-?\d([.,]\d{1,20})?e\+\d\d$/i;

interface KeyColumn {
  name: string;
  index: number;
  /** The first key of each kind. */
  whole?: string;
  exponent?: string;
  /** With a key such as 1.5 beside it, 1.0 is meant as it is written. */
  fractions?: boolean;
}

/**
 * Finds whole numbers that a spreadsheet or a data frame saved as floats, in the key columns that have no declared type.
 * They are only reported: "1.0" is a key of its own, and documents may be stored under it.
 */
export class FloatKeyCheck {
  readonly #columns: KeyColumn[];

  constructor({ key, types }: DocumentSpec) {
    this.#columns = key.map((name, index) => ({ name, index })).filter(({ name }) => !getField(types, name));
  }

  observe(values: Value[]): void {
    for (const column of this.#columns) {
      const value = values[column.index];
      if (typeof value !== 'string') continue;
      if (WHOLE.test(value)) column.whole ??= value;
      else if (FRACTION.test(value)) column.fractions = true;
      else if (EXPONENT.test(value)) column.exponent ??= value;
    }
  }

  warnings(): string[] {
    return this.#columns.flatMap(({ name, whole, exponent, fractions }) => {
      const start = `the key column "${name}" looks like whole numbers saved as floats`;
      if (exponent !== undefined)
        return `${start}, and "${exponent}" may have lost digits; save the column as text, or keep such keys with the type string in spec.document.types`;
      if (whole === undefined || fractions) return [];
      return (
        `${start}, and "${whole}" is another document than "${whole.replace(/[.,].*/, '')}"; in spec.document.types give it ` +
        'the type integer to read them as one, and remove those that are stored with --prune, or the type string to keep them apart'
      );
    });
  }
}
