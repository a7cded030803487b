import { hostname } from 'node:os';
import { Broker, type BrokerAccess } from '../../broker/connection.js';
import { BrokerError } from '../../broker/errors.js';
import { declareTopology, topologyOf } from '../../broker/topology.js';
import { backoff, sleep } from '../../common/time.js';
import type { Runtime } from '../runtime.js';
import { Session, type Shutdown } from './session.js';

const STEADY_AFTER_MS = 10_000;

/** Consumes the pipeline's queue until the runtime stops, and reconnects without end. */
export async function consume(runtime: Runtime, access: BrokerAccess, shutdown: Shutdown): Promise<void> {
  const topology = topologyOf(runtime.pipeline);
  for (let failures = 0; !shutdown.stopping.aborted; failures++) {
    const startedAt = Date.now();
    let broker: Broker | undefined;
    const giveUp = (): void => broker?.fail(new BrokerError('the time for a clean stop ran out'));
    shutdown.exiting.addEventListener('abort', giveUp);
    try {
      broker = await Broker.connect(access, `${topology.queue} on ${hostname()}`);
      await declareTopology(broker, topology, runtime.log);
      await new Session(runtime, broker, topology, shutdown).run();
    } catch (error) {
      if (!(error instanceof BrokerError) && error !== shutdown.exiting.reason) throw error;
      runtime.health.down('broker', (error as Error).message);
      if (Date.now() - startedAt > STEADY_AFTER_MS) failures = 0;
    } finally {
      shutdown.exiting.removeEventListener('abort', giveUp);
      await broker?.close();
      runtime.held.clear();
    }
    await sleep(backoff(failures, 250, 10_000), shutdown.stopping);
  }
}
