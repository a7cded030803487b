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
  ) {}

  /** One result per change. Throws StoreError. */
  async apply(changes: SourceChange[], plan: JoinPlan): Promise<ChangeResult[]> {
    const { indexer, follower, loads } = this;
    const roots = changes.filter(({ kind }) => kind === 'change');
    const related = changes.filter(({ key }) => plan.findTable(key.table));
    const isFirstLoad = plan.relations.length > 0 && (await loads.isFirstLoad(changes.length));
    const isBulk = (change: Change): boolean =>
      plan.relations.length > 0 && (isFirstLoad || change.snapshot === true);
    if (plan.relations.length > 0 && !changes.every(isBulk)) this.traffic.record();

    // Related rows go first, so that a row which was inserted with its children is embedded once.
    const { results, touches } = await indexer.related.apply(related, (change) => !isBulk(change));
    const applied = await indexer.apply(roots, isBulk);
    const live = touches.filter(({ held }) => held);
    const isLoading =
      (live.length < touches.length && related.some(isBulk)) || applied.some(({ deferred }) => deferred);
    if (isLoading) await loads.extend();
    if (live.length > 0) await follower.followLive(live);

    const byChange = new Map([
      ...related.map((change, at) => [change, results[at]] as const),
      ...roots.map((change, at) => [change, applied[at]] as const),
    ]);
    return changes.map((change) => byChange.get(change) ?? { stale: true, repeatsKey: false });
  }
}
