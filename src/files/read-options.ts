import type { Locale } from './normalize-values.js';

/** How to read the files of one run. */
export interface ReadOptions extends Locale {
  encoding?: string;
  /** The sheets of a workbook. By default they are chosen by their headers. */
  sheet?: string[];
  /** The dotted path of the rows in a JSON object. By default it is looked for. */
  rowsAt?: string;
  /** Is told what a reader left out or chose by itself. */
  warn?: (text: string) => void;
  /** The last row number given, where that is the key. Files that share it are numbered as one. */
  rowCounter?: { last: number };
}
