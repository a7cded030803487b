import { buildKeyCondition } from '../../postgres/column-sql.js';
import type { SnapshotPart } from '../../postgres/debezium-signals.js';
import type { Table } from '../../postgres/describe-table.js';
import type { Store } from '../../store/client/tables.js';
import type { StoredDocument } from '../../store/documents/document-record.js';
import { type DamagedDocument, eraseDamaged, eraseRelatedRows } from '../../store/documents/erase-damaged.js';
import { eraseEntries, eraseStrayEntries, type OwnedEntries } from '../../store/joins/audit-entries.js';
import type { StateReader } from '../batches/dependencies.js';
import type { Indexer } from '../batches/indexer.js';
import { deserializeDocument } from '../documents/document.js';
import type { Change } from '../events/event.js';
import { type Position, toPositionJustAfter } from '../events/position.js';
import { buildTombstone } from '../events/row.js';

/** What repairs a finding. `altered` are join entries to remove before they are written again. */
export type Remedy = { resend: string[]; table: Table } | StoreRemedy;

type StoreRemedy =
  | { delete: StoredDocument }
  | { erase: DamagedDocument }
  | { reassemble: string; altered: string[] }
  | { deleteRelated: StoredDocument }
  | { eraseRelated: Omit<DamagedDocument, 'keep'> }
  | { rewriteRelated: string; altered: string[] }
  | { eraseEntry: string; kind: OwnedEntries };

const BATCH = 64;
/** With more, a snapshot of the whole table is cheaper than a filter that lists them. */
const MAX_KEYS = 1000;

/** Applies the remedies that need only the store, and gathers the rows that Debezium must send again. */
export class Repair {
  /** By the table's oid. */
  readonly #resends = new Map<string, { table: Table; keys: string[][] }>();
  readonly #remedies: StoreRemedy[] = [];

  constructor(
    private readonly store: Store,
    private readonly states: StateReader,
    private readonly indexer: Indexer,
  ) {}

  /** The rows to send again, with the tables in the order in which they were found. */
  get rows(): SnapshotPart[] {
    return [...this.#resends.values()].map(({ table, keys }) => ({
      schema: table.schema,
      name: table.name,
      filter: keys.length > MAX_KEYS ? undefined : buildKeyCondition(table, keys),
    }));
  }

  async add(remedy: Remedy): Promise<void> {
    if ('resend' in remedy) {
      const { table, resend } = remedy;
      const { keys = [] } = this.#resends.get(table.oid) ?? {};
      if (keys.length <= MAX_KEYS) keys.push(resend);
      this.#resends.set(table.oid, { table, keys });
    } else if (this.#remedies.push(remedy) >= BATCH) await this.flush();
  }

  /** Related rows and join entries go first, since documents are assembled from them. */
  async flush(): Promise<void> {
    const { store, states, indexer } = this;
    const remedies = this.#remedies.splice(0);
    async function applyEach<Item>(
      pick: (remedy: StoreRemedy) => Item | Item[] | false,
      apply: (items: Item[]) => Promise<unknown>,
    ): Promise<void> {
      const items = remedies.flatMap((remedy) => pick(remedy) || []);
      if (items.length > 0) await apply(items);
    }

    await applyEach(
      (one) => 'altered' in one && one.altered,
      (ids) => eraseEntries(store, ids),
    );
    for (const one of remedies)
      if ('eraseEntry' in one) await eraseStrayEntries(store, one.kind, [one.eraseEntry]);
    await applyEach(
      (one) => 'eraseRelated' in one && one.eraseRelated,
      (rows) => eraseRelatedRows(store, rows),
    );
    await applyEach(
      (one) => 'deleteRelated' in one && buildOrphanDelete(one.deleteRelated),
      (changes) => indexer.related.apply(changes),
    );
    await applyEach(
      (one) => 'rewriteRelated' in one && one.rewriteRelated,
      (ids) => indexer.related.rewrite(ids, { repair: true }),
    );
    await applyEach(
      (one) => 'delete' in one && buildOrphanDelete(one.delete),
      (changes) => indexer.apply(changes),
    );
    await applyEach(
      (one) => 'reassemble' in one && one.reassemble,
      (ids) => indexer.reassemble(ids, { repair: true }),
    );
    await applyEach(
      (one) => 'erase' in one && one.erase,
      async (damaged) => {
        await eraseDamaged(store, (await states.read()).generations, damaged);
        await indexer.rewrite(damaged.filter(({ keep }) => keep).map(({ id }) => id));
      },
    );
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
