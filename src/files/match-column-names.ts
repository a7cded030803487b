import { listColumnUses, takesPaths } from '../api/column-uses.js';
import type { PipelineSpec } from '../api/pipeline.js';
import { listReferencedColumns, listTemplateReferences } from '../api/template.js';
import { shorten, UserError } from '../common/errors.js';
import { ROW_NUMBER } from './row-number.js';

/** Twice the longest name in a manifest. Normalising takes quadratic time on a run of accents. */
const LONGEST_FOLDED = 512;

function foldName(name: string): string {
  const trimmed = name.trim();
  if (trimmed.length > LONGEST_FOLDED) return trimmed;
  return trimmed
    .normalize('NFC')
    .toLowerCase()
    .replace(/[\s-]+/g, '_');
}

export type ColumnMatcher = Pick<ManifestColumnMatcher, 'score' | 'resolve'>;

/** For a file that no manifest describes yet: a header is a line of names, mostly distinct, and none a number but a year. */
export const ANY_COLUMNS: ColumnMatcher = {
  score(names) {
    const given = names.filter((name) => name !== '');
    const words = given.filter((name) => !/^(19|20)\d\d$/.test(name));
    const named = words.length > 0 && words.every((name) => name.length <= 100 && /\p{L}/u.test(name));
    return named && new Set(given).size > given.length / 2 ? given.length : 0;
  },
  resolve: (names) => names,
};

/** Ends the sentence "no line is …". */
export function describeWantedHeader(names: ColumnMatcher, key: string[]): string {
  if (names === ANY_COLUMNS) return 'a header, with a different name for each column';
  const written = key.filter((name) => name !== ROW_NUMBER).map((name) => `"${name}"`);
  if (written.length === 0) return 'a header with a column that the manifest names';
  return `a header with the key column ${written.join(' and ')} (spec.document.key)`;
}

/** The manifest's names for a header's. Throws UserError if one is there twice. */
export function resolveHeader(names: ColumnMatcher, written: string[], place: string): string[] {
  const columns = names.resolve(written);
  const seen = new Set<string>();
  const repeated = columns.find((name) => name !== '' && seen.size === seen.add(name).size);
  if (repeated === undefined) return columns;
  throw new UserError(`${place}: the header has "${shorten(repeated, 256)}" twice`);
}

/** A blank row, or the header again, as in files that were joined. */
export function isFiller(cells: string[], header: string[]): boolean {
  return (
    cells.every((cell) => cell.trim() === '') ||
    header.every((name, index) => (cells[index] ?? '').trim().toLowerCase() === name.toLowerCase())
  );
}

/** Matches the column names of a file to the manifest's, whatever their letter case, and with spaces for underscores. */
export class ManifestColumnMatcher {
  readonly #exact: Set<string>;
  readonly #byFolded: Map<string, string>;
  readonly #key: string[];
  readonly #namesNothing: boolean;

  constructor(spec: PipelineSpec) {
    const { document, source } = spec;
    const used = listTemplateReferences(document.template).flatMap(listReferencedColumns);
    const paths = listColumnUses(spec).filter((use) => takesPaths(use) || use.field === 'document.relations');
    const names = [
      ...paths.flatMap(({ name }) => listReferencedColumns(name)),
      source.deletedColumn,
      ...document.exclude,
      ...Object.keys(document.types),
      ...document.metadata,
      ...used,
      ...document.key,
    ];
    this.#exact = new Set(names);
    this.#byFolded = new Map(names.map((name) => [foldName(name), name]));
    this.#key = document.key.filter((name) => name !== ROW_NUMBER);
    this.#namesNothing = this.#key.length === 0 && used.length + document.metadata.length === 0;
  }

  /** How many of the manifest's columns these are, or 0 if they lack the key. */
  score(names: string[]): number {
    if (this.#namesNothing) return ANY_COLUMNS.score(names);
    const found = new Set(this.resolve(names).filter((name) => this.#exact.has(name)));
    return this.#key.every((name) => found.has(name)) ? found.size : 0;
  }

  /**
   * The manifest's spelling of each name. If the file has upper case where the manifest has only lower case, the
   * other names are lower-cased too, so that the index is the same.
   */
  resolve(names: string[]): string[] {
    if (names.every((name) => this.#exact.has(name) || !this.#byFolded.has(foldName(name)))) return names;
    const written = new Set(names);
    const known = names.map((name) => {
      const match = this.#exact.has(name) ? name : this.#byFolded.get(foldName(name));
      return match === name || !written.has(match ?? name) ? match : undefined;
    });
    const recased = known.some((match, index) => match !== undefined && match !== names[index]?.trim());
    const lower = recased && known.every((match) => match === match?.toLowerCase());
    return names.map((name, index) => known[index] ?? (lower ? name.toLowerCase() : name));
  }
}
