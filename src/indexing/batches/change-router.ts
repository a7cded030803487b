import type { JoinPlan } from '../../api/join-plan.js';
import type { Change, SourceChange } from '../events/event.js';
import type { BulkLoads } from './bulk-loads.js';
import type { Indexer } from './indexer.js';
import type { LiveTraffic } from './live-traffic.js';
import type { ChangeResult } from './merge-change.js';
import type { TouchFollower } from './touch-follower.js';

/** Applies a batch's changes to documents and to related rows. A row of a table that is related to itself is both. */
export class ChangeRouter {
  constructor(
    private readonly indexer: Indexer,
    private readonly follower: TouchFollower,
    private readonly loads: BulkLoads,
    private readonly traffic: LiveTraffic,
    /** The metadata columns that say who may see a document. */
    private readonly accessColumns: string[],
  ) {}

  /** One result per change. Throws StoreError. */
  async apply(changes: SourceChange[], plan: JoinPlan): Promise<ChangeResult[]> {
    const { indexer, follower, loads } = this;
    const roots = changes.filter(({ kind }) => kind === 'change');
    const rights = new Set(
      changes.filter(({ key, snapshot }) => !snapshot && this.#grantsAccess(key.table, plan)),
    );
    const related = changes.filter((change) => plan.findTable(change.key.table) && !rights.has(change));
    const isFirstLoad = plan.relations.length > 0 && (await loads.isFirstLoad(changes.length));
    const isBulk = (change: Change): boolean =>
      plan.relations.length > 0 && (isFirstLoad || change.snapshot === true);
    if (plan.relations.length > 0 && !changes.every(isBulk)) this.traffic.record();

    // However many documents a right concerns, it is gone from them before its message is acknowledged.
    const urgent = await indexer.related.apply([...rights], () => true);
    // An earlier attempt may have committed the row, and left its touches.
    await (urgent.results.some(({ stale }) => stale)
      ? follower.followAll()
      : follower.followWhole(urgent.touches));
    // Related rows go first, so that a row which was inserted with its children is embedded once.
    const { results, touches } = await indexer.related.apply(related, (change) => !isBulk(change));
    const applied = await indexer.apply(roots, isBulk);
    const live = touches.filter(({ held }) => held);
    const isLoading =
      (live.length < touches.length && related.some(isBulk)) || applied.some(({ deferred }) => deferred);
    if (isLoading) await loads.extend();
    if (live.length > 0) await follower.followLive(live);

    const byChange = new Map([
      ...[...rights].map((change, at) => [change, urgent.results[at]] as const),
      ...related.map((change, at) => [change, results[at]] as const),
      ...roots.map((change, at) => [change, applied[at]] as const),
    ]);
    return changes.map((change) => byChange.get(change) ?? { stale: true, repeatsKey: false });
  }

  /** Takes a truncate of a table that rights come from into the documents at once. Throws StoreError. */
  async finishTruncate(topic: string, plan: JoinPlan): Promise<void> {
    if (this.#grantsAccess(topic, plan)) await this.follower.followAll();
  }

  #grantsAccess(topic: string, plan: JoinPlan): boolean {
    const table = this.accessColumns.length > 0 ? plan.findTable(topic) : undefined;
    return table !== undefined && plan.feeds(table, this.accessColumns);
  }
}
