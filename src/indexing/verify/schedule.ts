import { BrokerError } from '../../broker/errors.js';
import { UserError } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import type { Store } from '../../store/client/tables.js';
import { leaseBackfill, requestBackfill } from '../../store/coordination/backfill-job.js';
import {
  readVerification,
  writeVerifyError,
  writeVerifyResult,
} from '../../store/coordination/verify-results.js';
import { countDrift } from './findings.js';
import type { ManagedSource } from './managed-source.js';
import { Verifier } from './verifier.js';

const RENEW_MS = 1000;
const RECHECK_MS = 60_000;
/** A verify that fails starts again from the first row, so it is not retried at once. */
const RETRY_MS = 300_000;

/** Verifies the table when `spec.source.postgres.verify` says so, and asks for a repair of what it finds. */
export class VerifySchedule {
  #notBefore = 0;

  constructor(
    private readonly parts: { source: ManagedSource; store: Store; log: Logger },
    /** It takes the backfill's lease, so that one replica reads the table at a time. */
    private readonly holder: string,
    private readonly signal: AbortSignal,
  ) {}

  /** To be called while no backfill is asked for. Throws StoreError. */
  async runIfDue(): Promise<void> {
    const { store, log } = this.parts;
    const everyMs = this.parts.source.spec.verify.everySeconds * 1000;
    if (everyMs === 0 || performance.now() < this.#notBefore) return;
    const { at = -Infinity, now, result } = await readVerification(store);
    const leftMs = at + everyMs - now;
    this.#notBefore = performance.now() + Math.min(leftMs, RECHECK_MS);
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
    const { store, log } = this.parts;
    const verifier = new Verifier(await this.parts.source.buildTarget());
    const steps = verifier.run();
    for (let renewedAt = performance.now(); !(await steps.next()).done;) {
      if (performance.now() - renewedAt < RENEW_MS) continue;
      if (this.signal.aborted || !(await this.#acquireLease())) return;
      renewedAt = performance.now();
    }
    const [{ rows }, found] = [verifier.totals, countDrift(verifier.totals)];
    log.info({ rows, found }, 'the scheduled verify is done');
    // Rows that the last repair could not fix would only be dead-lettered again.
    if (found > 0 && verifier.fingerprint !== unmended) await requestBackfill(store, { snapshot: false });
    else
      await writeVerifyResult(store, { rows, repaired: 0, remaining: found, unmended: verifier.fingerprint });
  }

  /** False if another replica has the lease, or a backfill is asked for, which verifies too. */
  async #acquireLease(): Promise<boolean> {
    const held = await leaseBackfill(this.parts.store, this.holder);
    return held !== undefined && held.asked <= held.progress.done;
  }
}
