import type { Store } from '../../store/client/tables.js';
import type { StoredDocument } from '../../store/documents/document-record.js';
import { type DamagedDocument, eraseDamaged } from '../../store/documents/erase-damaged.js';
import type { StateReader } from '../batches/dependencies.js';
import type { Indexer } from '../batches/indexer.js';
import { deserializeDocument } from '../documents/document.js';
import type { Change } from '../events/event.js';
import { type Position, toPositionJustAfter } from '../events/position.js';
import { buildTombstone } from '../events/row.js';

/** What repairs a finding: the row with that key sent again, a tombstone, or its chunks made afresh. */
export type Remedy = { resend: string[] } | { delete: StoredDocument } | { erase: DamagedDocument };

const BATCH = 64;
/** With more, a snapshot of the whole table is cheaper than a filter that lists them. */
const MAX_KEYS = 1000;

/** Applies the remedies that need only the store, and gathers the rows that Debezium must send again. */
export class Repair {
  readonly #keys: string[][] = [];
  readonly #orphans: Change[] = [];
  readonly #damaged: DamagedDocument[] = [];

  constructor(
    private readonly store: Store,
    private readonly states: StateReader,
    private readonly indexer: Indexer,
  ) {}

  /** The keys of the rows to send again, or `all`. */
  get rows(): string[][] | 'all' {
    return this.#keys.length > MAX_KEYS ? 'all' : this.#keys;
  }

  async add(remedy: Remedy): Promise<void> {
    if ('delete' in remedy) this.#orphans.push(buildOrphanDelete(remedy.delete));
    else if ('erase' in remedy) this.#damaged.push(remedy.erase);
    else if (this.#keys.length <= MAX_KEYS) this.#keys.push(remedy.resend);
    if (this.#orphans.length + this.#damaged.length >= BATCH) await this.flush();
  }

  async flush(): Promise<void> {
    const { store, states, indexer } = this;
    await indexer.apply(this.#orphans.splice(0));
    const damaged = this.#damaged.splice(0);
    if (damaged.length === 0) return;
    await eraseDamaged(store, (await states.read()).generations, damaged);
    await indexer.rewrite(damaged.filter(({ keep }) => keep).map(({ id }) => id));
  }
}

/** A delete that beats what the document holds and nothing newer, so a row that comes back is not lost. */
function buildOrphanDelete(stored: StoredDocument): Change {
  const position = toPositionJustAfter(deserializeDocument(stored).row.rank[0] as Position);
  return {
    key: { id: stored.id, table: stored.table, text: stored.key, values: [] },
    position,
    row: buildTombstone([position]),
  };
}
