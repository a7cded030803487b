import {
  checkMissingColumn,
  type ColumnUse,
  findUnmetUses,
  isAmong,
  isStored,
  listColumnUses,
} from '../../api/column-uses.js';
import type { PipelineSpec } from '../../api/pipeline.js';
import { SeenColumns } from '../../api/seen-columns.js';
import { BadInput } from '../../common/errors.js';
import { FloatKeyCheck } from '../../files/float-key-check.js';
import type { SourceEvent } from './event.js';
import { recordSourceColumns } from './source-columns.js';

/** Watches one file's events for signs that the file and the manifest do not fit each other. */
export class FileCheck {
  readonly #uses: ColumnUse[];
  readonly #seen: SeenColumns;
  readonly #keys: FloatKeyCheck | undefined;
  #hasRows = false;

  constructor(
    private readonly spec: PipelineSpec,
    format: 'rows' | 'messages',
  ) {
    const plain = format === 'rows' || spec.source.format === 'json';
    this.#uses = listColumnUses(spec).filter(({ field }) => plain || field !== 'source.deletedColumn');
    this.#seen = new SeenColumns(this.#uses);
    this.#keys = plain ? new FloatKeyCheck(spec.document) : undefined;
  }

  observe(event: SourceEvent | BadInput): void {
    recordSourceColumns(this.#seen, event);
    if (event instanceof BadInput || event.kind !== 'change') return;
    this.#hasRows ||= event.row.live;
    this.#keys?.observe(event.key.values);
  }

  /** `known` are columns seen in other input. If one of those is excluded or marks deletes, this file need not have it. */
  warnings(known: string[]): string[] {
    const names = [...this.#seen.names];
    const missing = (this.#hasRows ? findUnmetUses(this.#uses, this.#seen) : []).flatMap((use) => {
      const certain = isStored(use) || (this.#seen.complete && !isAmong(use, known));
      return checkMissingColumn(use, this.spec, names, certain);
    });
    return [...missing.map(({ message }) => message), ...(this.#keys?.warnings() ?? [])];
  }
}
