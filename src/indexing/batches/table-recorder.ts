import type { JoinPlan } from '../../api/join-plan.js';
import { MAX_NAMES } from '../../api/seen-columns.js';
import { BadInput, shorten } from '../../common/errors.js';
import type { Store } from '../../store/client/tables.js';
import { recordSeenTable } from '../../store/joins/seen-tables.js';
import type { Change } from '../events/event.js';

/** The store may have been restored or emptied, and so have lost what this replica recorded. */
const REMEMBER_MS = 60_000;
const MAX_NAME_LENGTH = 256;

/** Records which topic each of the manifest's table names stands for, and which columns its rows have. */
export class TableRecorder {
  readonly #known = new Map<string, { topic: string; columns: Set<string>; at: number }>();

  constructor(private readonly store: Store) {}

  /** Refuses a row of a second table that fits the name, since its rows would be joined with the first's. Throws StoreError. */
  async record({ key: { table: topic }, row }: Change, plan: JoinPlan): Promise<BadInput | undefined> {
    const table = plan.findTable(topic);
    const name = table?.name ?? plan.root ?? '';
    if (topic === '' && !table) return undefined;
    let known = this.#known.get(name);
    const isFull = (known?.columns.size ?? 0) >= MAX_NAMES;
    const columns = (table ? [...row.cells.keys()] : [])
      .filter((column) => column.length <= MAX_NAME_LENGTH && !known?.columns.has(column))
      .filter((column, at) => (!isFull && at < MAX_NAMES) || table?.columns.includes(column));
    const isNew =
      known?.topic === ''
        ? topic !== '' || columns.length > 0
        : columns.length > 0 && [known?.topic, ''].includes(topic);
    if (!known || isNew || performance.now() - known.at > REMEMBER_MS) {
      const seen = await recordSeenTable(this.store, name, { topic, columns });
      known = { topic: seen.topic, columns: new Set(seen.columns), at: performance.now() };
      this.#known.set(name, known);
    }
    if (topic === '' || known.topic === topic) return undefined;
    const [first, second] = [known.topic, topic].map((one) => JSON.stringify(shorten(one, 200)));
    return new BadInput(
      'ambiguous-table',
      `the manifest's table "${name}" has been ${first} so far, and this row is of ${second}; name the one that is meant in full`,
    );
  }
}
