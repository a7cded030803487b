import type { JoinPlan } from '../../api/join-plan.js';
import { BadInput, UserError } from '../../common/errors.js';
import type { Store } from '../../store/client/tables.js';
import { claimEpoch } from '../../store/coordination/source-epochs.js';
import { listSourceTables } from '../../store/documents/scan-documents.js';
import { getJoinPlan, listRowStores } from '../../store/generations/get-join-plan.js';
import type { SkipReason, SourceEvent } from '../events/event.js';
import type { Position, PositionKind } from '../events/position.js';
import type { ChangeRouter } from './change-router.js';
import type { ColumnRecorder } from './column-recorder.js';
import type { IndexingMetrics, StateReader } from './dependencies.js';
import type { TableRecorder } from './table-recorder.js';
import type { Truncator } from './truncator.js';

export type EventOutcome =
  | { result: 'applied' | 'stale'; repeatsKey: boolean }
  | { result: 'truncate' | SkipReason }
  | { result: 'rejected'; error: BadInput };

const KIND_NAMES: Record<PositionKind, string> = {
  log: "the database's log",
  version: 'a version column',
  arrival: 'arrival or file order',
};

interface IngesterParts {
  store: Store;
  states: StateReader;
  router: ChangeRouter;
  truncator: Truncator;
  metrics: Pick<IndexingMetrics, 'events' | 'batchSeconds'>;
  columns: ColumnRecorder;
  tables: TableRecorder;
}

/** Takes a batch of decoded messages or rows into the index, from whichever source. Throws StoreError. */
export class Ingester {
  readonly #epochKinds = new Map<number, PositionKind>();

  constructor(private readonly parts: IngesterParts) {}

  /** The tables that events must be decoded for. It is the store's word, since this replica's spec may be older. */
  async readJoinPlan(): Promise<JoinPlan> {
    return getJoinPlan((await this.parts.states.readRecent()).record);
  }

  /** One outcome per event. Once it resolves, all that was not rejected is committed. */
  async ingest(decoded: (SourceEvent | BadInput)[]): Promise<EventOutcome[]> {
    const { router, truncator, metrics, columns } = this.parts;
    const stopTimer = metrics.batchSeconds.startTimer();
    await columns.record(decoded);
    const plan = await this.readJoinPlan();
    const events: (SourceEvent | BadInput)[] = [];
    for (const event of decoded)
      events.push(event instanceof BadInput ? event : await this.#check(event, plan));
    const sound = events.filter((event): event is SourceEvent => !(event instanceof BadInput));

    // Truncates go first, so that the rows which they remove are not embedded.
    for (const event of sound.filter((one) => one.kind === 'truncate')) {
      await truncator.truncate(event);
      await router.finishTruncate(event.table, plan);
    }
    const applied = await router.apply(
      sound.filter((event) => event.kind === 'change' || event.kind === 'related'),
      plan,
    );

    const outcomes = events.map((event): EventOutcome => {
      if (event instanceof BadInput) return { result: 'rejected', error: event };
      if (event.kind === 'skip') return { result: event.what };
      if (event.kind === 'truncate') return { result: 'truncate' };
      const { stale = false, repeatsKey = false, refusal } = applied.shift() ?? {};
      return refusal
        ? { result: 'rejected', error: refusal }
        : { result: stale ? 'stale' : 'applied', repeatsKey };
    });
    for (const { result } of outcomes) metrics.events.inc({ outcome: result });
    stopTimer();
    return outcomes;
  }

  /** Removes the older rows of each table that `covers` accepts, and resolves to the number of documents. Throws UserError. */
  async prune(position: Position, covers: (topic: string) => boolean): Promise<number> {
    const mismatch = await this.#checkPositionKind(position);
    if (mismatch) throw new UserError(mismatch.message);
    const { store, states, truncator } = this.parts;
    const tables = new Set<string>();
    for (const rows of listRowStores(store, (await states.read()).record))
      for await (const table of listSourceTables(rows)) if (covers(table)) tables.add(table);
    let removed = 0;
    for (const table of tables) removed += await truncator.truncate({ table, position });
    return removed;
  }

  async #check(event: SourceEvent, plan: JoinPlan): Promise<SourceEvent | BadInput> {
    if (event.kind === 'skip') return event;
    const mismatch = await this.#checkPositionKind(event.position);
    if (mismatch || event.kind === 'truncate' || plan.tables.length === 0) return mismatch ?? event;
    return this.parts.tables.record(event, plan);
  }

  async #checkPositionKind({ epoch, kind }: Position): Promise<BadInput | undefined> {
    const claimed =
      this.#epochKinds.get(epoch) ?? ((await claimEpoch(this.parts.store, epoch, kind)) as PositionKind);
    this.#epochKinds.set(epoch, claimed);
    if (claimed === kind) return undefined;
    return new BadInput(
      'position-kind',
      `this input is ordered by ${KIND_NAMES[kind]}, but epoch ${epoch} of the index by ${KIND_NAMES[claimed]}, ` +
        'and the two cannot be compared; use a new store, or raise spec.source.epoch to add it to the documents that are there',
    );
  }
}
