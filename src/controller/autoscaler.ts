import type { AutoscalingSpec } from '../api/spec/runtime.js';
import type { AutoscalingStatus } from '../api/status.js';
import { digest } from '../common/digest.js';
import { Trend } from '../common/percent-and-trend.js';
import type { Load } from '../store/coordination/replica-reports.js';

/** Replicas report on their last ten seconds, so a new number of pods shows its worth only after this. */
const SETTLE_MS = 15_000;
/** A burst that is over within this time adds no pod. */
const CONFIRM_MS = 5000;
const NO_GAIN_MS = 600_000;
/** Added pods must bring this share of what as many more would in theory. */
const LEAST_GAIN = 0.25;
/** The share of the pods' capacity that steady arrivals may take. */
const UTILISATION = 0.8;

export interface Observation {
  /** The work that more pods could share. */
  backlog: number;
  /** A backlog of up to so much a pod is only work in flight. */
  batchSize: number;
  loads: Load[];
  readyPods: number;
  /** A limit that the operator sees by itself: a provider that is down, or a budget that is spent. */
  limit?: Load['limit'];
}

type Choice = Pick<AutoscalingStatus, 'replicas' | 'reason'>;

/** Chooses a pipeline's number of pods. Losing it only starts its waits afresh, as the number is in the status. */
export class Autoscaler {
  readonly #backlog = new Trend(SETTLE_MS);
  #recommendations: { at: number; replicas: number }[] = [];
  #steadySince: number | undefined;
  #shortSince: number | undefined;
  #beforeGrowth: { replicas: number; rate: number } | undefined;
  #noGainUntil = -Infinity;

  /** With no observation, as when the store is down, the number stays. */
  decide(
    spec: AutoscalingSpec,
    specReplicas: number,
    previous: AutoscalingStatus | undefined,
    observed: Observation | undefined,
    now: number,
  ): AutoscalingStatus {
    const settings = digest(JSON.stringify(spec)).slice(0, 8);
    const basis = { settings, specReplicas };
    if (
      previous?.settings === settings &&
      (previous.reason === 'Overridden' || previous.specReplicas !== specReplicas)
    )
      return { ...basis, replicas: specReplicas, reason: 'Overridden' };

    const clamp = (count: number): number => Math.max(spec.minReplicas, Math.min(spec.maxReplicas, count));
    const current = clamp(previous?.replicas ?? specReplicas);
    if (!observed || this.#recommendations.length === 0)
      this.#recommendations.push({ at: now, replicas: current });
    this.#recommendations = this.#recommendations.filter(
      ({ at }) => now - at <= spec.scaleDownSeconds * 1000,
    );
    if (!observed) return { ...basis, replicas: current, reason: 'Steady' };

    const { replicas, reason } = this.#choose(spec, current, observed, now);
    if (clamp(replicas) !== current) this.#steadySince = undefined;
    return { ...basis, replicas: clamp(replicas), reason };
  }

  #choose(spec: AutoscalingSpec, current: number, observed: Observation, now: number): Choice {
    const { backlog, loads } = observed;
    const rate = loads.reduce((sum, load) => sum + load.rate, 0);
    const behind = backlog > current * observed.batchSize;
    const limit = observed.limit ?? findBottleneck(loads);
    const arrivals = Math.max(0, rate + (this.#backlog.add(backlog, now) ?? 0));
    // Pods that are behind show their whole capacity, and others the share of it that they use.
    const working = behind ? current : loads.reduce((sum, load) => sum + load.busy, 0);
    const idle = behind && !limit ? current : 0;
    const needed =
      rate > 0 ? ((arrivals / UTILISATION + backlog / spec.drainSeconds) * working) / rate : idle;
    const wanted = Math.max(spec.minReplicas, Math.ceil(needed));

    this.#steadySince = observed.readyPods >= current ? (this.#steadySince ?? now) : undefined;
    const settled = now - (this.#steadySince ?? now) >= SETTLE_MS;
    if (settled) this.#checkGain(current, rate, behind, now);
    const short = behind && wanted > current;
    this.#shortSince = short && !limit ? (this.#shortSince ?? now) : undefined;
    this.#recommendations.push({ at: now, replicas: Math.min(wanted, current) });

    if (!short) {
      const enough = Math.min(current, Math.max(...this.#recommendations.map(({ replicas }) => replicas)));
      if (enough < current) return { replicas: enough, reason: 'ScalingDown' };
      if (!behind || !limit) return { replicas: current, reason: 'Steady' };
    }
    if (limit) return { replicas: current, reason: limit === 'store' ? 'StoreLimited' : 'ProviderLimited' };
    if (current === spec.maxReplicas) return { replicas: current, reason: 'AtMaximum' };
    if (now < this.#noGainUntil) return { replicas: current, reason: 'NoGain' };
    if (!settled || now - (this.#shortSince ?? now) < CONFIRM_MS)
      return { replicas: current, reason: 'ScalingUp' };

    const replicas = Math.min(wanted, current * 2, spec.maxReplicas);
    this.#beforeGrowth = { replicas: current, rate };
    this.#recommendations.push({ at: now, replicas });
    return { replicas, reason: 'ScalingUp' };
  }

  /** Finds the limits that nothing reports, such as a provider that only gets slower. */
  #checkGain(current: number, rate: number, behind: boolean, now: number): void {
    const before = this.#beforeGrowth;
    this.#beforeGrowth = undefined;
    if (before && behind && rate < before.rate * (1 + LEAST_GAIN * (current / before.replicas - 1)))
      this.#noGainUntil = now + NO_GAIN_MS;
  }
}

/** All share the provider's limit. One pod that waits for the store may only have had a slow batch. */
function findBottleneck(loads: Load[]): Load['limit'] {
  if (loads.some(({ limit }) => limit === 'provider')) return 'provider';
  return loads.filter(({ limit }) => limit === 'store').length * 2 > loads.length ? 'store' : undefined;
}
