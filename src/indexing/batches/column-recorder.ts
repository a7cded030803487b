import { listColumnUses } from '../../api/column-uses.js';
import type { PipelineSpec } from '../../api/pipeline.js';
import { SeenColumns } from '../../api/seen-columns.js';
import type { BadInput } from '../../common/errors.js';
import type { Store } from '../../store/client/tables.js';
import {
  addToColumnRecord,
  findColumnAdditions,
  readColumnRecord,
} from '../../store/documents/seen-columns.js';
import type { SourceEvent } from '../events/event.js';
import { recordSourceColumns } from '../events/source-columns.js';

/** The store may have been restored or emptied, and so have lost what this replica recorded. */
const COMPARE_EVERY_MS = 60_000;

/** Records in the store which columns rows have. A batch that brings no new name costs no query. */
export class ColumnRecorder {
  readonly #seen: SeenColumns;
  #saved = { version: 0, at: 0 };
  #saving: Promise<void> | undefined;

  constructor(
    private readonly store: Store,
    spec: PipelineSpec,
  ) {
    this.#seen = new SeenColumns(listColumnUses(spec));
  }

  /** Call it before the events are committed, so that no document is ahead of the record. Throws StoreError. */
  async record(events: (SourceEvent | BadInput)[]): Promise<void> {
    for (const event of events) recordSourceColumns(this.#seen, event);
    const { version } = this.#seen;
    if (performance.now() - this.#saved.at > COMPARE_EVERY_MS) this.#saved.version = 0;
    while (this.#saved.version < version)
      await (this.#saving ??= this.#save().finally(() => (this.#saving = undefined)));
  }

  async #save(): Promise<void> {
    const record = await readColumnRecord(this.store);
    const { version } = this.#seen;
    const additions = findColumnAdditions(record, this.#seen);
    if (additions) await addToColumnRecord(this.store, additions);
    this.#saved = { version, at: performance.now() };
  }
}
