import { BrokerError } from '../../broker/errors.js';
import { UserError } from '../../common/errors.js';
import { requestBackfill, leaseBackfill } from '../../store/coordination/backfill-job.js';
import {
  readVerification,
  writeVerifyError,
  writeVerifyResult,
} from '../../store/coordination/verify-results.js';
import { Verifier } from './verifier.js';
import type { ManagedSource } from './managed-source.js';
import { countDrift } from './findings.js';

const RENEW_MS = 1000;
const LOOK_AGAIN_MS = 60_000;
/** A verify that fails starts again from the first row, so it is not retried at once. */
const RETRY_MS = 300_000;

/** Verifies the table when `spec.source.postgres.verify` says so, and asks for a repair of what it finds. */
export class VerifySchedule {
  #notBefore = 0;

  constructor(
    private readonly source: ManagedSource,
    /** It takes the backfill's lease, so that one replica reads the table at a time. */
    private readonly holder: string,
    private readonly signal: AbortSignal,
  ) {}

  /** To be called while no backfill is asked for. Throws StoreError. */
  async runIfDue(): Promise<void> {
    const { store, log } = this.source.runtime;
    const everyMs = this.source.spec.verify.everySeconds * 1000;
    if (everyMs === 0 || performance.now() < this.#notBefore) return;
    const { at = -Infinity, now, result } = await readVerification(store);
    const leftMs = at + everyMs - now;
    this.#notBefore = performance.now() + Math.min(leftMs, LOOK_AGAIN_MS);
    if (leftMs > 0 || !(await this.#acquireLease())) return;
    try {
      await this.#verify(result?.unmended);
    } catch (error) {
      if (!(error instanceof UserError || error instanceof BrokerError)) throw error;
      this.#notBefore = performance.now() + Math.min(everyMs, RETRY_MS);
      log.warn({}, `the scheduled verify has failed: ${error.message}`);
      await writeVerifyError(store, error.message);
    }
  }

  async #verify(unmended: string | undefined): Promise<void> {
    const { store, log } = this.source.runtime;
    const audit = new Verifier(await this.source.buildTarget());
    const steps = audit.run();
    for (let renewedAt = performance.now(); !(await steps.next()).done;) {
      if (performance.now() - renewedAt < RENEW_MS) continue;
      if (this.signal.aborted || !(await this.#acquireLease())) return;
      renewedAt = performance.now();
    }
    const [{ rows }, found] = [audit.totals, countDrift(audit.totals)];
    log.info({ rows, found }, 'the scheduled verify is done');
    // Rows that the last repair could not mend would only be dead-lettered again.
    if (found > 0 && audit.fingerprint !== unmended) await requestBackfill(store, { snapshot: false });
    else await writeVerifyResult(store, { rows, repaired: 0, remaining: found, unmended: audit.fingerprint });
  }

  /** False if another replica has the lease, or a backfill is asked for, which verifies too. */
  async #acquireLease(): Promise<boolean> {
    const held = await leaseBackfill(this.source.runtime.store, this.holder);
    return held !== undefined && held.asked <= held.progress.done;
  }
}
