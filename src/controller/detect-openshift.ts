import { describeError } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import { computeBackoff, sleep } from '../common/time.js';
import type { KubeClient } from '../kube/client.js';
import { SECURITY_CONTEXT_CONSTRAINTS } from '../kube/kinds.js';

/** Who chooses the user and the groups of a pipeline's pods. */
export type PodIds = 'auto' | 'fixed' | 'platform';

/** With `auto` it asks the cluster until that answers, since a wrong guess would roll every pipeline's pods. */
export async function detectAssignedIds(
  kube: Pick<KubeClient, 'serves'>,
  podIds: PodIds,
  log: Logger,
  stopping: AbortSignal,
): Promise<boolean> {
  for (let attempt = 0; podIds === 'auto' && !stopping.aborted; attempt++) {
    try {
      return await kube.serves(SECURITY_CONTEXT_CONSTRAINTS);
    } catch (error) {
      log.warn(
        {},
        `cannot tell whether this is OpenShift: ${describeError(error)}; if that lasts, set podIds`,
      );
      await sleep(computeBackoff(attempt, 500, 10_000), stopping);
    }
  }
  return podIds === 'platform';
}
