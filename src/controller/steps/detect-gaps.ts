import type { Pipeline } from '../../api/pipeline.js';
import { detectRouteLoss } from '../../broker/detect-route-loss.js';
import { BrokerError } from '../../broker/errors.js';
import { buildTopology } from '../../broker/topology.js';
import type { PipelineResource } from '../../kube/kinds.js';
import { StoreError } from '../../store/client/errors.js';
import type { Store } from '../../store/client/tables.js';
import { createRouteJournal } from '../../store/coordination/broker-route.js';
import { readGap } from '../../store/coordination/change-gaps.js';
import { advanceCheckpoint } from '../../store/coordination/checkpoints.js';
import { readVerification, toVerifyStatus } from '../../store/coordination/verify-results.js';
import { readChangeToken } from '../../store/status/read-change-token.js';
import type { Connections } from '../connections.js';
import type { ObservedBroker, ObservedGaps, ObservedState, ObservedStore } from '../observed-state.js';
import type { ResolvedSecrets } from '../secrets/resolve.js';
import { toHealth } from '../status/part-health.js';

/** With the broker and the store as they were given, unless one of them failed during the check. */
type GapCheck = Pick<ObservedState, 'broker' | 'store' | 'gaps'>;

/** Finds out whether acknowledged changes can have been lost, in the broker or in the store, and asks for their repair. */
export async function detectGaps(
  connections: Connections,
  resource: PipelineResource,
  pipeline: Pipeline,
  secrets: Pick<ResolvedSecrets, 'broker' | 'store'>,
  [broker, store]: [ObservedBroker, ObservedStore],
): Promise<GapCheck> {
  const observed: GapCheck = { broker, store, gaps: {} };
  if (!secrets.store || !store.contents) return observed;
  const target = connections.store(secrets.store, pipeline);
  try {
    if (secrets.broker && broker.depths) {
      try {
        const connection = await connections.broker(secrets.broker);
        const route = await detectRouteLoss(connection, buildTopology(pipeline), createRouteJournal(target));
        observed.gaps.warnings = route.warnings;
      } catch (error) {
        if (!(error instanceof BrokerError)) throw error;
        observed.broker = { health: toHealth('failing', 'BrokerUnavailable', error.message) };
      }
    }
    observed.gaps.stored = await checkStore(target, resource, pipeline);
  } catch (error) {
    if (!(error instanceof StoreError)) throw error;
    observed.store = { health: toHealth('failing', 'StoreUnavailable', error.message) };
  }
  return observed;
}

async function checkStore(
  store: Store,
  { metadata, status }: PipelineResource,
  { spec }: Pipeline,
): Promise<ObservedGaps['stored']> {
  const known = status?.checkpoint ?? 0;
  const { number } = await advanceCheckpoint(store, 'operator', known, await readChangeToken(store));
  const schedule = spec.source.postgres?.verify;
  const createdAt = Date.parse(String(metadata.creationTimestamp));
  return {
    gap: await readGap(store),
    checkpoint: number,
    verify: schedule && toVerifyStatus(await readVerification(store), schedule.everySeconds, createdAt),
  };
}
