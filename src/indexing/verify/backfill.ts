import { parseTableName } from '../../api/spec/postgres.js';
import type { Logger } from '../../common/log.js';
import { computePercent } from '../../common/percent-and-trend.js';
import {
  clearSignals,
  countChunksRead,
  signalSnapshot,
  signalStop,
  type SnapshotPart,
} from '../../postgres/debezium-signals.js';
import { describeTable } from '../../postgres/describe-table.js';
import type { Store } from '../../store/client/tables.js';
import {
  type Backfill,
  leaseBackfill,
  listRequestedTables,
  requestBackfill,
} from '../../store/coordination/backfill-job.js';
import { closeGap, readGap } from '../../store/coordination/change-gaps.js';
import { writeVerifyResult } from '../../store/coordination/verify-results.js';
import type { StateReader } from '../batches/dependencies.js';
import type { Indexer } from '../batches/indexer.js';
import { countDrift } from './findings.js';
import type { ManagedSource } from './managed-source.js';
import { Repair } from './repair.js';
import { Verifier } from './verifier.js';

const REPORT_EVERY_MS = 1000;
const ROUNDS = 3;

export interface BackfillParts {
  source: ManagedSource;
  store: Store;
  states: StateReader;
  indexer: Indexer;
  log: Logger;
}

/** The run must end: a newer request or another replica takes over, or this one stops. */
export class Superseded extends Error {}

/** A snapshot if one was asked for, then rounds of verifying and repairing. Another replica can resume it at any point. */
export class BackfillRun {
  #progress: Backfill['progress'];
  #reportedAt = 0;

  constructor(
    private readonly parts: BackfillParts,
    private readonly holder: string,
    private readonly job: Backfill,
    private readonly signal: AbortSignal,
  ) {
    const { state, done, signalled, error, read = state === 'Done' ? signalled : 0 } = job.progress;
    this.#progress = { state: 'Waiting', done, signalled, read, error };
  }

  async run(): Promise<void> {
    const { store, states, indexer, log } = this.parts;
    const gap = await readGap(store);
    await this.#wait(this.parts.source.waitForRelatedTables());
    // Debezium passes over a signal from before its first start.
    await this.#wait(this.parts.source.waitForDebezium());
    await this.#readRequestedTables();

    let found: number | undefined;
    for (let round = 0, before = ''; ; round++) {
      await this.report({ state: 'Verifying', percent: undefined });
      const verifier = new Verifier(await this.parts.source.buildTarget());
      const repair = new Repair(store, states, indexer);
      let faulted = 0;
      for await (const { line, remedy } of verifier.run()) {
        if (line.type === 'finding' && line.kind === 'incomplete' && remedy && 'reassemble' in remedy)
          faulted++;
        if (remedy && round < ROUNDS) await repair.add(remedy);
        await this.#renewLease();
      }
      await repair.flush();
      const remaining = countDrift(verifier.totals);
      found ??= remaining;
      const { missing, stale, incomplete, orphaned } = verifier.totals;
      const now = [missing, stale, incomplete, orphaned].join();
      // A round that changed nothing has met rows that fail, and another would only dead-letter them again.
      if (remaining === 0 || round === ROUNDS || now === before) {
        await clearSignals(this.parts.source.db, await this.parts.source.readSlot());
        const result = { repaired: Math.max(0, found - remaining), remaining };
        await writeVerifyResult(store, {
          ...result,
          rows: verifier.totals.rows,
          unmended: verifier.fingerprint,
        });
        if (gap) await closeGap(store, gap);
        // A store that went back in time may have counted a newer gap's request as this run's.
        if (await readGap(store)) await requestBackfill(store, { snapshot: false });
        await this.report({ state: 'Done', done: this.job.asked, ...result, faulted });
        log.info({ found, remaining }, 'the backfill is done');
        return;
      }

      before = now;
      const { rows } = repair;
      if (rows.length === 0) continue;
      await this.report({ state: 'Repairing' });
      await this.#requestSnapshot(rows);
      await this.#waitForSnapshot(rows);
    }
  }

  /** A request ends the snapshot that is under way, so that one's tables are read with its own. */
  async #readRequestedTables(): Promise<void> {
    const { snapshots } = this.job;
    // It fails here if the tables do not fit the manifest, and not after reading them.
    await this.parts.source.buildTarget();
    const requested = listRequestedTables(this.job, this.#progress.read ?? 0);
    const tables = (await this.parts.source.listTables())
      .filter((name) => requested === 'all' || requested.includes(name))
      .map(parseTableName);
    await this.report({ state: 'Reading', error: undefined });
    if (snapshots > this.#progress.signalled) {
      if (tables.length > 0) await this.#requestSnapshot(tables);
      await this.report({ signalled: snapshots });
    }
    await this.#waitForSnapshot(tables);
    await this.report({ read: snapshots });
  }

  /** Renews the lease too. Throws Superseded. */
  async report(changes: Partial<Backfill['progress']>): Promise<void> {
    this.#progress = { ...this.#progress, ...changes };
    this.#reportedAt = Date.now();
    const held = await leaseBackfill(this.parts.store, this.holder, this.#progress);
    if (held?.asked !== this.job.asked) throw new Superseded();
  }

  async #renewLease(
    changes: () => Promise<Partial<Backfill['progress']>> = () => Promise.resolve({}),
  ): Promise<void> {
    if (this.signal.aborted) throw new Superseded();
    if (Date.now() - this.#reportedAt > REPORT_EVERY_MS) await this.report(await changes());
  }

  async #wait(
    steps: AsyncGenerator<string>,
    changes?: () => Promise<Partial<Backfill['progress']>>,
  ): Promise<void> {
    while (!(await steps.next()).done) await this.#renewLease(changes);
  }

  /** Debezium ignores a request for a table that it is still reading, so that is stopped first. */
  async #requestSnapshot(parts: SnapshotPart[]): Promise<void> {
    const { db } = this.parts.source;
    const slot = await this.parts.source.readSlot();
    await signalStop(db, slot);
    await this.#wait(this.parts.source.waitForDebezium(({ snapshotting }) => !snapshotting));
    await signalSnapshot(db, slot, ...parts);
  }

  async #waitForSnapshot(parts: SnapshotPart[]): Promise<void> {
    const { db, spec } = this.parts.source;
    const slot = await this.parts.source.readSlot();
    let total = 0;
    for (const part of parts) total += (await describeTable(db, part))?.rows ?? 0;
    await this.#wait(
      this.parts.source.waitForDebezium(({ snapshotting }) => !snapshotting),
      async () => {
        const rows = (await countChunksRead(db, slot)) * spec.debezium.snapshotChunkSize;
        return { percent: computePercent(rows, total) };
      },
    );
  }
}
