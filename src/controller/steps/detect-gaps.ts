import type { Pipeline } from '../../api/pipeline.js';
import type { VerifyStatus, Warning } from '../../api/status.js';
import { BrokerError } from '../../broker/errors.js';
import { buildTopology } from '../../broker/topology.js';
import { checkRoute } from '../../broker/detect-route-loss.js';
import type { PipelineResource } from '../../kube/kinds.js';
import { advanceCheckpoint } from '../../store/coordination/checkpoints.js';
import { readChangeToken } from '../../store/status/count-documents.js';
import { StoreError } from '../../store/client/errors.js';
import { type Gap, readGap } from '../../store/coordination/change-gaps.js';
import type { Store } from '../../store/client/tables.js';
import { readVerification, toVerifyStatus } from '../../store/coordination/verify-results.js';
import type { PipelineCache } from '../pipeline-cache.js';
import type { ResolvedSecrets } from '../secrets/resolve.js';
import { toHealth } from '../status/health.js';
import type { ObservedBroker } from './reconcile-broker.js';
import type { ObservedStore } from './reconcile-store.js';

export interface ObservedGaps {
  /** The earlier findings, unless the broker or the store has failed since. */
  broker: ObservedBroker;
  store: ObservedStore;
  /** Absent if the store could not be read. */
  seen?: { gap: Gap | undefined; checkpoint: number; verify: VerifyStatus | undefined };
  /** Absent if the broker could not be asked. */
  warnings?: Warning[];
}

/** Finds out whether acknowledged changes can have been lost, in the broker or in the store, and asks for their repair. */
export async function detectGaps(
  resource: PipelineResource,
  pipeline: Pipeline,
  memory: PipelineCache,
  { secrets, broker, store }: { secrets: ResolvedSecrets; broker: ObservedBroker; store: ObservedStore },
): Promise<ObservedGaps> {
  const findings: ObservedGaps = { broker, store };
  if (!secrets.store || !store.contents) return findings;
  const tables = memory.store(secrets.store, pipeline);
  try {
    if (secrets.broker && broker.depths) {
      try {
        const connection = await memory.broker(secrets.broker);
        findings.warnings = (await checkRoute(connection, tables, buildTopology(pipeline))).warnings;
      } catch (error) {
        if (!(error instanceof BrokerError)) throw error;
        findings.broker = { health: toHealth('failing', 'BrokerUnavailable', error.message) };
      }
    }
    findings.seen = await checkStore(tables, resource, pipeline);
  } catch (error) {
    if (!(error instanceof StoreError)) throw error;
    findings.store = { health: toHealth('failing', 'StoreUnavailable', error.message) };
  }
  return findings;
}

async function checkStore(
  store: Store,
  { metadata, status }: PipelineResource,
  { spec }: Pipeline,
): Promise<ObservedGaps['seen']> {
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
