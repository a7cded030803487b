import { BadInput, UserError } from '../../common/errors.js';
import type { Store } from '../../store/client/tables.js';
import { claimEpoch } from '../../store/coordination/source-epochs.js';
import { listSourceTables } from '../../store/documents/scan-documents.js';
import type { SkipReason, SourceEvent } from '../events/event.js';
import { toTableIdPrefix } from '../events/key.js';
import type { Position, PositionKind } from '../events/position.js';
import type { ColumnRecorder } from './column-recorder.js';
import type { IndexingMetrics } from './dependencies.js';
import type { Indexer } from './indexer.js';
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

/** Takes a batch of decoded messages or rows into the index, from whichever source. Throws StoreError. */
export class Ingester {
  readonly #epochKinds = new Map<number, PositionKind>();

  constructor(
    private readonly store: Store,
    private readonly indexer: Indexer,
    private readonly truncator: Truncator,
    private readonly metrics: Pick<IndexingMetrics, 'events' | 'batchSeconds'>,
    private readonly columns: ColumnRecorder,
  ) {}

  /** One outcome per event. Once it resolves, all that was not rejected is committed. */
  async ingest(decoded: (SourceEvent | BadInput)[]): Promise<EventOutcome[]> {
    const stopTimer = this.metrics.batchSeconds.startTimer();
    await this.columns.record(decoded);
    const events: (SourceEvent | BadInput)[] = [];
    for (const event of decoded) {
      events.push(
        event instanceof BadInput || event.kind === 'skip'
          ? event
          : ((await this.#checkPositionKind(event.position)) ?? event),
      );
    }
    const sound = events.filter((event): event is SourceEvent => !(event instanceof BadInput));

    // Truncates go first, so that the rows which they remove are not embedded.
    for (const event of sound) if (event.kind === 'truncate') await this.truncator.truncate(event);
    const applied = await this.indexer.apply(sound.filter((event) => event.kind === 'change'));

    const outcomes = events.map((event): EventOutcome => {
      if (event instanceof BadInput) return { result: 'rejected', error: event };
      if (event.kind !== 'change') return { result: event.kind === 'skip' ? event.what : 'truncate' };
      const { stale = false, repeatsKey = false, refusal } = applied.shift() ?? {};
      return refusal
        ? { result: 'rejected', error: refusal }
        : { result: stale ? 'stale' : 'applied', repeatsKey };
    });
    for (const { result } of outcomes) this.metrics.events.inc({ outcome: result });
    stopTimer();
    return outcomes;
  }

  /** Removes the older documents of every table, and resolves to their number. Throws UserError. */
  async prune(position: Position): Promise<number> {
    const mismatch = await this.#checkPositionKind(position);
    if (mismatch) throw new UserError(mismatch.message);
    let removed = 0;
    for await (const table of listSourceTables(this.store, toTableIdPrefix))
      removed += await this.truncator.truncate({ table, position });
    return removed;
  }

  async #checkPositionKind({ epoch, kind }: Position): Promise<BadInput | undefined> {
    const claimed =
      this.#epochKinds.get(epoch) ?? ((await claimEpoch(this.store, epoch, kind)) as PositionKind);
    this.#epochKinds.set(epoch, claimed);
    if (claimed === kind) return undefined;
    return new BadInput(
      'position-kind',
      `this input is ordered by ${KIND_NAMES[kind]}, but epoch ${epoch} of the index by ${KIND_NAMES[claimed]}, ` +
        'and the two cannot be compared; use a new store, or raise spec.source.epoch to add it to the documents that are there',
    );
  }
}
