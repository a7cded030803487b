import type { Value } from '../common/json.js';
import { hasPath } from '../common/paths.js';
import { type ColumnUse, isPath } from './column-uses.js';

/** Column names can be unbounded, as when ids are used as names. Those in the manifest are kept beyond this limit. */
export const MAX_NAMES = 1024;
/** No manifest can hold a longer one. */
const MAX_NAME_LENGTH = 256;

/** Gathers the names of rows' columns, and which of the manifest's paths have had a value. It keeps no value. */
export class SeenColumns {
  readonly names = new Set<string>();
  readonly paths = new Set<string>();
  /** False once a row may have had a column that is not among the names. */
  complete = true;
  readonly #used: Set<string>;
  readonly #unseenPaths: Map<string, string[]>;

  constructor(uses: ColumnUse[]) {
    this.#used = new Set(uses.map(({ name }) => name.toLowerCase()));
    this.#unseenPaths = new Map(uses.filter(isPath).map(({ name }) => [name, name.split('.')]));
  }

  /** Increases whenever something new is recorded. */
  get version(): number {
    return this.names.size + this.paths.size + Number(!this.complete);
  }

  isUsed(name: string): boolean {
    return this.#used.has(name.toLowerCase());
  }

  add(names: string[], getValue: (column: string) => Value | undefined): void {
    for (const name of names) {
      if (this.names.has(name) || name.length > MAX_NAME_LENGTH) continue;
      if (this.names.size < MAX_NAMES || this.isUsed(name)) this.names.add(name);
      else this.complete = false;
    }
    for (const [path, [column = '', ...steps]] of this.#unseenPaths) {
      if (!hasPath(getValue(column), steps)) continue;
      this.paths.add(path);
      this.#unseenPaths.delete(path);
    }
  }
}
