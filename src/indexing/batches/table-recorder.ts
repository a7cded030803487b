import type { JoinPlan } from '../../api/join-plan.js';
import { MAX_NAMES } from '../../api/seen-columns.js';
import { BadInput, shorten } from '../../common/errors.js';
import type { Store } from '../../store/client/tables.js';
import { listSourceTables } from '../../store/documents/scan-documents.js';
import { recordSeenTable } from '../../store/joins/seen-tables.js';
import type { SourceChange } from '../events/event.js';
import { toTableIdPrefix } from '../events/key.js';

/** The store may have been restored or emptied, and so have lost what this replica recorded. */
const REMEMBER_MS = 60_000;
const MAX_NAME_LENGTH = 256;

interface KnownTable {
  topic: string;
  columns: Set<string>;
  /** It holds for this plan, for a while. */
  plan: JoinPlan;
  at: number;
}

/** Records which topic each of the manifest's table names stands for, and which columns its rows have. */
export class TableRecorder {
  readonly #known = new Map<string, KnownTable>();

  constructor(private readonly store: Store) {}

  /**
   * Gives the change under the topic that its table has had so far. A row of a second table that fits the name is
   * refused, since it would be joined with the first's. Throws StoreError.
   */
  async record(change: SourceChange, plan: JoinPlan): Promise<SourceChange | BadInput> {
    const { key } = change;
    const name = plan.findTable(key.table)?.name ?? plan.root ?? '';
    const { topic } = await this.#update(name, change, plan);
    if (topic === key.table) return change;
    // A plain row of the root may name its table or not.
    const spellings = ['', name, name.replace(/^.*\./s, '')];
    if (spellings.includes(topic) && spellings.includes(key.table) && !change.move) {
      const id = toTableIdPrefix(topic) + key.id.slice(toTableIdPrefix(key.table).length);
      return { ...change, key: { ...key, table: topic, id } };
    }
    const [first, second] = [topic, key.table].map((one) => JSON.stringify(shorten(one || name, 200)));
    return new BadInput(
      'ambiguous-table',
      `the manifest's table "${name}" has been ${first} so far, and this row is of ${second}; name the one that is meant in full`,
    );
  }

  async #update(name: string, { kind, key, row }: SourceChange, plan: JoinPlan): Promise<KnownTable> {
    const last = this.#known.get(name);
    const known = last?.plan === plan && performance.now() - last.at < REMEMBER_MS ? last : undefined;
    const table = plan.findTable(key.table);
    const room = MAX_NAMES - (known?.columns.size ?? 0);
    const columns = (table ? [...row.cells.keys()] : [])
      .filter((column) => column.length <= MAX_NAME_LENGTH && !known?.columns.has(column))
      .filter((column, at) => at < room || table?.columns.includes(column));
    if (known && columns.length === 0) return known;

    const topic = (!known && kind === 'change' ? await this.#findRootTopic(plan) : undefined) ?? key.table;
    const seen = await recordSeenTable(this.store, name, { topic, columns });
    const updated = { topic: seen.topic, columns: new Set(seen.columns), plan, at: performance.now() };
    this.#known.set(name, updated);
    return updated;
  }

  /** The documents may be older than the relations. */
  async #findRootTopic(plan: JoinPlan): Promise<string | undefined> {
    for await (const topic of listSourceTables(this.store)) if (plan.isRoot(topic)) return topic;
    return undefined;
  }
}
