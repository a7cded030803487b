import { hostname } from 'node:os';
import { Broker, type BrokerAccess } from '../../broker/connection.js';
import { BrokerError } from '../../broker/errors.js';
import { ReplyPublisher } from '../../broker/reply-publisher.js';
import { buildTopology, declareTopology, type Topology } from '../../broker/topology.js';
import type { Logger } from '../../common/log.js';
import { computeBackoff, sleep } from '../../common/time.js';
import { StoreError } from '../../store/client/errors.js';
import { repeatUntilAborted } from '../repeat.js';
import { labelRejected } from './alarm-rejections.js';
import { type ConsumerParts, ConsumerSession, type Shutdown } from './consumer-session.js';
import type { GapDetector } from './gap-detector.js';

const STEADY_AFTER_MS = 10_000;
const LABEL_EVERY_MS = 5000;
const CHECK_ROUTE_EVERY_MS = 15_000;

/** Consumes the pipeline's queue until the runtime stops, and reconnects without end. With `gaps`, it watches the route too. */
export async function consume(
  parts: ConsumerParts,
  access: BrokerAccess,
  shutdown: Shutdown,
  gaps?: GapDetector,
): Promise<void> {
  const topology = buildTopology(parts.pipeline);
  for (let failures = 0; !shutdown.stopping.aborted; failures++) {
    const startedAt = Date.now();
    let broker: Broker | undefined;
    let replies: ReplyPublisher | undefined;
    const giveUp = (): void => broker?.fail(new BrokerError('the time for a clean stop ran out'));
    shutdown.exiting.addEventListener('abort', giveUp);
    try {
      broker = await Broker.connect(access, `${topology.queue} on ${hostname()}`);
      const publisher = (replies = new ReplyPublisher(access, broker, topology));
      await declareTopology(broker, topology, parts.log);
      if (gaps) await watchRoute(broker, topology, gaps, parts.log);
      void repeatWhileConnected(broker, LABEL_EVERY_MS, () =>
        labelRejected(parts.store, access, topology, publisher),
      );
      await new ConsumerSession(parts, broker, replies, topology, shutdown).run();
    } catch (error) {
      if (!(error instanceof BrokerError) && error !== shutdown.exiting.reason) throw error;
      parts.health.down('broker', (error as Error).message);
      if (Date.now() - startedAt > STEADY_AFTER_MS) failures = 0;
    } finally {
      shutdown.exiting.removeEventListener('abort', giveUp);
      await broker?.close();
      await replies?.close();
      parts.held.clear();
    }
    await sleep(computeBackoff(failures, 250, 10_000), shutdown.stopping);
  }
}

/** Resolves after a first check of the topology that was just declared. Later checks, which declare it again, go on in the background. */
async function watchRoute(broker: Broker, topology: Topology, gaps: GapDetector, log: Logger): Promise<void> {
  await runRound(broker, () => gaps.checkBroker(broker, topology));
  void sleep(CHECK_ROUTE_EVERY_MS, broker.closed).then(() =>
    repeatWhileConnected(broker, CHECK_ROUTE_EVERY_MS, async () => {
      await declareTopology(broker, topology, log);
      await gaps.checkBroker(broker, topology);
    }),
  );
}

function repeatWhileConnected(broker: Broker, pauseMs: number, round: () => Promise<void>): Promise<void> {
  return repeatUntilAborted(broker.closed, pauseMs, () => runRound(broker, round));
}

/** An outage of the store skips the round. Any other error ends the connection. */
function runRound(broker: Broker, round: () => Promise<void>): Promise<void> {
  return round().catch((error: unknown) => {
    if (!(error instanceof StoreError)) broker.fail(error);
  });
}
