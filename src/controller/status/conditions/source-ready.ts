import type { Pipeline } from '../../../api/pipeline.js';
import type { BackfillProgress } from '../../../api/status.js';
import { BrokerError } from '../../../broker/errors.js';
import { UserError } from '../../../common/errors.js';
import type { Deployment } from '../../../kube/kinds.js';
import { KubeError } from '../../../kube/transport.js';
import { PostgresError } from '../../../postgres/errors.js';
import type { Fault } from '../../../postgres/preflight.js';
import { StoreError } from '../../../store/client/errors.js';
import { explainApplyError } from '../../children/assess-rollout.js';
import { type Health, toHealth } from '../part-health.js';

export const WAITING_FOR_CONSUMERS = toHealth(
  'progressing',
  'Connecting',
  'Debezium starts once the queue is bound, and the pods have the current spec',
);

/** Throws the error itself if it is of no kind that a source's steps are known to throw. */
export function explainSourceError(error: unknown): Health {
  if (error instanceof PostgresError)
    return toHealth(
      'failing',
      'DatabaseUnavailable',
      `${error.message}; check the database, and the URL in spec.source.postgres.urlSecretRef`,
    );
  if (error instanceof StoreError || error instanceof BrokerError)
    return toHealth('unknown', 'NotChecked', error.message);
  if (error instanceof UserError && !(error instanceof KubeError))
    return toHealth('failing', 'NotConfigurable', error.message);
  return explainApplyError(error, 'debezium');
}

export function assessFaults(faults: Fault[]): Health {
  return toHealth('failing', faults[0]?.reason ?? '', faults.map(({ message }) => message).join(' Also, '));
}

/** For a Debezium that is ready, and does not read its slot yet. */
export function assessInactiveSlot({ metadata }: Deployment): Health {
  return toHealth(
    'progressing',
    'Connecting',
    `waiting for Debezium to read the slot; if that lasts, see kubectl -n ${metadata.namespace} logs deployment/${metadata.name}`,
  );
}

/** For a source whose changes flow. `accounted` differences show elsewhere in the status, as dead letters do. */
export function assessBackfill(
  { metadata, spec }: Pipeline,
  { state, error, remaining = 0 }: BackfillProgress,
  accounted: number,
): Health {
  if (state !== 'Done' && !spec.suspend && spec.runtime.replicas > 0) {
    if (error !== undefined) return toHealth('failing', 'BackfillBlocked', error);
    return toHealth(
      'progressing',
      'Backfilling',
      "the table's rows are being indexed; status.source.backfill shows how far",
    );
  }
  if (remaining > accounted)
    return toHealth(
      'failing',
      'DriftRemains',
      `the last backfill could not mend every document; see ragctl verify --repair ${metadata.name} -n ${metadata.namespace}`,
    );
  return toHealth('ready', 'Streaming', "Debezium is reading the table's changes");
}
