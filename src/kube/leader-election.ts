import { describeError } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import { sleep } from '../common/time.js';
import type { KubeClient } from './client.js';
import { type Lease, LEASES, type NamespacedName } from './kinds.js';
import { hasStatus } from './transport.js';

const LEASE_SECONDS = 15;
/** A leader gives up this long after its last renewal, well before another may take over. */
const RENEW_WITHIN_MS = 10_000;
const TRY_EVERY_MS = 2000;

/** Leader election on a Lease. Expiry is judged by how long the Lease has stood still, so clocks need not agree. */
export class LeaderElection {
  #observed = { version: '', at: 0 };

  constructor(
    private readonly kube: KubeClient,
    private readonly lease: NamespacedName,
    private readonly identity: string,
    private readonly log: Logger,
  ) {}

  /** Resolves once this process leads, or `signal` aborts. */
  async acquire(signal: AbortSignal): Promise<void> {
    while (!signal.aborted && !(await this.#tryAcquireOrRenew())) await sleep(TRY_EVERY_MS, signal);
  }

  /** Renews until `signal` aborts. Resolves to `lost` as soon as the lead is in doubt: the caller must stop at once. */
  hold(signal: AbortSignal): Promise<'lost' | 'stopped'> {
    return new Promise((resolve) => {
      const setDeadline = (since: number): NodeJS.Timeout =>
        setTimeout(() => resolve('lost'), since + RENEW_WITHIN_MS - performance.now());
      const renew = async (): Promise<void> => {
        let timer = setDeadline(performance.now());
        while (!signal.aborted) {
          const triedAt = performance.now();
          if (await this.#tryAcquireOrRenew()) {
            clearTimeout(timer);
            timer = setDeadline(triedAt);
          }
          await sleep(TRY_EVERY_MS, signal);
        }
        clearTimeout(timer);
        resolve('stopped');
      };
      void renew();
    });
  }

  /** Lets a standby take over without waiting for the Lease to expire. */
  async release(): Promise<void> {
    const lease = await this.kube.get(LEASES, this.lease);
    if (lease?.spec?.holderIdentity !== this.identity) return;
    await this.kube.replace(LEASES, { ...lease, spec: { ...lease.spec, holderIdentity: '' } });
  }

  async #tryAcquireOrRenew(): Promise<boolean> {
    try {
      const lease = await this.kube.get(LEASES, this.lease);
      if (lease && !this.#isAvailable(lease)) return false;
      // A Lease's times need six fractional digits.
      const now = new Date().toISOString().replace('Z', '000Z');
      const before = lease?.spec;
      const change =
        before?.holderIdentity === this.identity
          ? {}
          : { acquireTime: now, leaseTransitions: (before?.leaseTransitions ?? -1) + 1 };
      const spec = {
        ...before,
        ...change,
        holderIdentity: this.identity,
        leaseDurationSeconds: LEASE_SECONDS,
        renewTime: now,
      };
      await (lease
        ? this.kube.replace(LEASES, { ...lease, spec })
        : this.kube.create(LEASES, { metadata: this.lease, spec }));
      return true;
    } catch (error) {
      if (!hasStatus(error, 409)) this.log.warn({}, `leader election: ${describeError(error)}`);
      return false;
    }
  }

  #isAvailable({ metadata, spec }: Lease): boolean {
    const version = metadata.resourceVersion ?? '';
    if (version !== this.#observed.version) this.#observed = { version, at: performance.now() };
    const expired =
      performance.now() - this.#observed.at > (spec?.leaseDurationSeconds ?? LEASE_SECONDS) * 1000;
    return !spec?.holderIdentity || spec.holderIdentity === this.identity || expired;
  }
}
