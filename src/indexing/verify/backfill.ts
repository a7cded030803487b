import { randomUUID } from 'node:crypto';
import { BrokerError } from '../../broker/errors.js';
import { UserError } from '../../common/errors.js';
import { computePercent } from '../../common/progress.js';
import { sleep } from '../../common/time.js';
import {
  clearSignals,
  countChunksRead,
  signalSnapshot,
  signalStop,
} from '../../postgres/debezium-signals.js';
import {
  requestBackfill,
  type Backfill,
  leaseBackfill,
  readBackfill,
} from '../../store/coordination/backfill-job.js';
import { StoreError } from '../../store/client/errors.js';
import { closeGap, readGap } from '../../store/coordination/change-gaps.js';
import { writeVerifyResult } from '../../store/coordination/verify-results.js';
import { Verifier } from './verifier.js';
import type { ManagedSource } from './managed-source.js';
import { Repair } from './repair.js';
import { countDrift } from './findings.js';
import { VerifySchedule } from './schedule.js';

const POLL_MS = 1000;
const RETRY_MS = 5000;
const ROUNDS = 3;

/** The run must end: a newer request or another replica takes over, or this one stops. */
class Superseded extends Error {}

/** Serves the requests for a backfill or repair, and the scheduled verify, on one replica at a time, until `signal` aborts. */
export async function runBackfillWorker(source: ManagedSource, signal: AbortSignal): Promise<void> {
  const { store, log } = source.runtime;
  const holder = randomUUID();
  const schedule = new VerifySchedule(source, holder, signal);
  while (!signal.aborted) {
    await sleep(POLL_MS, signal);
    let run: BackfillRun | undefined;
    try {
      const { asked, progress } = await readBackfill(store);
      if (asked <= progress.done) await schedule.runIfDue();
      const held = asked > progress.done ? await leaseBackfill(store, holder) : undefined;
      if (held && held.asked > held.progress.done)
        await (run = new BackfillRun(source, holder, held, signal)).run();
    } catch (error) {
      if (error instanceof Superseded || error instanceof StoreError) continue;
      if (!(error instanceof UserError || error instanceof BrokerError)) throw error;
      log.warn({}, `the backfill waits: ${error.message}`);
      await run?.report({ error: error.message }).catch(() => undefined);
      await sleep(RETRY_MS, signal);
    }
  }
}

/** A snapshot if one was asked for, then rounds of verifying and repairing. A successor can take it up anywhere. */
class BackfillRun {
  #progress: Backfill['progress'];
  #reportedAt = 0;

  constructor(
    private readonly source: ManagedSource,
    private readonly holder: string,
    private readonly job: Backfill,
    private readonly signal: AbortSignal,
  ) {
    const { done, signalled, error } = job.progress;
    this.#progress = { state: 'Waiting', done, signalled, error };
  }

  async run(): Promise<void> {
    const { store, log } = this.source.runtime;
    const gap = await readGap(store);
    // Debezium passes over a signal from before its first start.
    await this.#wait(this.source.waitForDebezium());
    await this.report({ state: 'Reading', error: undefined });
    if (this.job.snapshots > this.#progress.signalled) {
      await this.#signal();
      await this.report({ signalled: this.job.snapshots });
    }
    await this.#awaitSnapshot();

    let found: number | undefined;
    for (let round = 0, before = ''; ; round++) {
      await this.report({ state: 'Verifying', percent: undefined });
      const audit = new Verifier(await this.source.buildTarget());
      const repair = new Repair(this.source.runtime);
      for await (const { remedy } of audit.run()) {
        if (remedy && round < ROUNDS) await repair.add(remedy);
        await this.#renew();
      }
      await repair.flush();
      const remaining = countDrift(audit.totals);
      found ??= remaining;
      const { missing, stale, incomplete, orphaned } = audit.totals;
      const now = [missing, stale, incomplete, orphaned].join();
      // A round that changed nothing has met rows that fail, and another would only dead-letter them again.
      if (remaining === 0 || round === ROUNDS || now === before) {
        await clearSignals(this.source.db, await this.source.readSlot());
        const result = { repaired: Math.max(0, found - remaining), remaining };
        await writeVerifyResult(store, { ...result, rows: audit.totals.rows, unmended: audit.fingerprint });
        if (gap) await closeGap(store, gap);
        // A store that went back in time may have counted a newer gap's request as this run's.
        if (await readGap(store)) await requestBackfill(store, { snapshot: false });
        await this.report({ state: 'Done', done: this.job.asked, ...result });
        log.info({ found, remaining }, 'the backfill is done');
        return;
      }

      before = now;
      const { rows } = repair;
      if (rows.length === 0) continue;
      await this.report({ state: 'Repairing' });
      await this.#signal(rows === 'all' ? undefined : audit.rows.buildKeyCondition(rows));
      await this.#awaitSnapshot();
    }
  }

  /** Renews the lease too. Throws Superseded. */
  async report(changes: Partial<Backfill['progress']>): Promise<void> {
    this.#progress = { ...this.#progress, ...changes };
    this.#reportedAt = Date.now();
    const held = await leaseBackfill(this.source.runtime.store, this.holder, this.#progress);
    if (held?.asked !== this.job.asked) throw new Superseded();
  }

  async #renew(
    changes: () => Promise<Partial<Backfill['progress']>> = () => Promise.resolve({}),
  ): Promise<void> {
    if (this.signal.aborted) throw new Superseded();
    if (Date.now() - this.#reportedAt > POLL_MS) await this.report(await changes());
  }

  async #wait(
    steps: AsyncGenerator<string>,
    changes?: () => Promise<Partial<Backfill['progress']>>,
  ): Promise<void> {
    while (!(await steps.next()).done) await this.#renew(changes);
  }

  /** Debezium ignores a request for a table that it is still reading, so that is stopped first. */
  async #signal(filter?: string): Promise<void> {
    const { db, name } = this.source;
    const slot = await this.source.readSlot();
    await signalStop(db, slot);
    await this.#wait(this.source.waitForDebezium(({ snapshotting }) => !snapshotting));
    await signalSnapshot(db, slot, name, filter);
  }

  async #awaitSnapshot(): Promise<void> {
    const { db, spec } = this.source;
    const [slot, { table }] = [await this.source.readSlot(), await this.source.buildTarget()];
    await this.#wait(
      this.source.waitForDebezium(({ snapshotting }) => !snapshotting),
      async () => {
        const rows = (await countChunksRead(db, slot)) * spec.debezium.snapshotChunkSize;
        return { percent: computePercent(rows, table.rows) };
      },
    );
  }
}
