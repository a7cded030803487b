import { hostname } from 'node:os';
import { Broker, type BrokerAccess } from '../../broker/connection.js';
import { BrokerError } from '../../broker/errors.js';
import { ReplyPublisher } from '../../broker/reply-publisher.js';
import { declareTopology, buildTopology } from '../../broker/topology.js';
import { computeBackoff, sleep } from '../../common/time.js';
import { StoreError } from '../../store/client/errors.js';
import type { Runtime } from '../runtime.js';
import type { GapDetector } from './gap-detector.js';
import { labelRejected } from './alarm-rejections.js';
import { ConsumerSession, type Shutdown } from './consumer-session.js';

const STEADY_AFTER_MS = 10_000;
const LABEL_EVERY_MS = 5000;
const CHECK_ROUTE_EVERY_MS = 15_000;

/** Consumes the pipeline's queue until the runtime stops, and reconnects without end. With `gaps`, it watches the route too. */
export async function consume(
  runtime: Runtime,
  access: BrokerAccess,
  shutdown: Shutdown,
  gaps?: GapDetector,
): Promise<void> {
  const topology = buildTopology(runtime.pipeline);
  for (let failures = 0; !shutdown.stopping.aborted; failures++) {
    const startedAt = Date.now();
    let broker: Broker | undefined;
    let replies: ReplyPublisher | undefined;
    const giveUp = (): void => broker?.fail(new BrokerError('the time for a clean stop ran out'));
    shutdown.exiting.addEventListener('abort', giveUp);
    try {
      const opened = (broker = await Broker.connect(access, `${topology.queue} on ${hostname()}`));
      const publisher = (replies = new ReplyPublisher(access, broker, topology));
      await declareTopology(broker, topology, runtime.log);
      if (gaps) await repeat(broker, CHECK_ROUTE_EVERY_MS, () => gaps.checkBroker(opened, topology));
      void repeat(broker, LABEL_EVERY_MS, () => labelRejected(runtime.store, access, topology, publisher));
      await new ConsumerSession(runtime, broker, replies, topology, shutdown).run();
    } catch (error) {
      if (!(error instanceof BrokerError) && error !== shutdown.exiting.reason) throw error;
      runtime.health.down('broker', (error as Error).message);
      if (Date.now() - startedAt > STEADY_AFTER_MS) failures = 0;
    } finally {
      shutdown.exiting.removeEventListener('abort', giveUp);
      await broker?.close();
      await replies?.close();
      runtime.held.clear();
    }
    await sleep(computeBackoff(failures, 250, 10_000), shutdown.stopping);
  }
}

/** Resolves after the first round, and goes on until the connection ends. An outage of the store skips a round. */
async function repeat(broker: Broker, pauseMs: number, round: () => Promise<void>): Promise<void> {
  await round().catch((error: unknown) => {
    if (!(error instanceof StoreError)) broker.fail(error);
  });
  void sleep(pauseMs, broker.closed).then(() => {
    if (!broker.closed.aborted) void repeat(broker, pauseMs, round);
  });
}
