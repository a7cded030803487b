import { diagnoseLog, type Failure } from '../../debezium/diagnose-log.js';
import type { KubeClient } from '../../kube/client.js';
import type { Pod } from '../../kube/kinds.js';
import { readLogTail } from '../../kube/pod-logs.js';
import { hasStatus, KubeError } from '../../kube/transport.js';
import { type Health, toHealth } from '../status/part-health.js';

const CONTAINER = 'debezium';
/** A run of this length was no part of a series of crashes. */
const STEADY_MS = 600_000;
/** By outlasting the last run by this much, a run shows that it has got past the cause. */
const MARGIN_MS = 20_000;

type ContainerStatus = NonNullable<NonNullable<Pod['status']>['containerStatuses']>[number];
type Termination = NonNullable<NonNullable<ContainerStatus['state']>['terminated']>;

/** Says why Debezium keeps stopping. Its exit status is no guide: it can be 0 after a failure. */
export class CrashDetector {
  #last: { run: string | undefined; failure: Failure } | undefined;

  /** Undefined unless it is stopped, or is likely to stop again. */
  async check(kube: KubeClient, pods: Pod[], now = Date.now()): Promise<Health | undefined> {
    const pod = pods.find(({ metadata }) => !metadata.deletionTimestamp);
    const container = pod?.status?.containerStatuses?.find(({ name }) => name === CONTAINER);
    const termination = container && findUnresolvedTermination(container, now);
    if (!pod || !termination) return undefined;
    const { reason, message } = await this.#explain(kube, pod, termination, !container.state?.terminated);
    return toHealth('failing', reason, message);
  }

  async #explain(
    kube: KubeClient,
    { metadata }: Pod,
    termination: Termination,
    previous: boolean,
  ): Promise<Failure> {
    if (termination.reason === 'OOMKilled')
      return {
        reason: 'OutOfMemory',
        message: 'a pod ran out of memory; raise spec.source.postgres.debezium.resources.limits.memory',
      };
    if (this.#last && this.#last.run === termination.containerID) return this.#last.failure;
    const unknown = `Debezium exited with status ${termination.exitCode}, and the slot holds the log until it runs; see kubectl -n ${metadata.namespace} logs ${metadata.name} -c ${CONTAINER} --previous`;
    try {
      const failure = diagnoseLog(await readLogTail(kube, metadata, CONTAINER, previous));
      if (failure) this.#last = { run: termination.containerID, failure };
      return failure ?? { reason: 'Crashing', message: unknown };
    } catch (error) {
      if (!(error instanceof KubeError)) throw error;
      const hint = hasStatus(error, 403) ? '. The operator could name the cause if it may get pods/log' : '';
      return { reason: 'Crashing', message: unknown + hint };
    }
  }
}

/** Between two crashes Debezium runs, passes its probes and reads the slot, so running is not enough. */
function findUnresolvedTermination(
  { state, lastState, ready, restartCount }: ContainerStatus,
  now: number,
): Termination | undefined {
  const termination = state?.terminated ?? lastState?.terminated;
  if (!termination || !ready || !state?.running) return termination;
  const lasted = Date.parse(termination.finishedAt ?? '') - Date.parse(termination.startedAt ?? '');
  const running = now - Date.parse(state.running.startedAt ?? '');
  return restartCount > 1 && lasted < STEADY_MS && running < lasted + MARGIN_MS ? termination : undefined;
}
