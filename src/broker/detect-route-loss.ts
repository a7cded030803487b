import { isDeepStrictEqual } from 'node:util';
import type { Warning } from '../api/status.js';
import type { Broker } from './connection.js';
import { bindSentinels, findSentinels, type Route, type Sentinels } from './sentinel-exchanges.js';
import type { Topology } from './topology.js';

type RouteLoss = 'QueueRemade' | 'ExchangeRemade';

/** Keeps, outside the broker, the route as it was last bound and the losses that were found. */
interface RouteJournal {
  readRoute(): Promise<(Route & Sentinels) | undefined>;
  writeRoute(route: Route & Sentinels): Promise<void>;
  recordGap(reason: RouteLoss): Promise<void>;
}

interface RouteCheck {
  /** Already recorded in the journal. */
  gap?: RouteLoss;
  warnings: Warning[];
}

/**
 * Finds out whether the queue or its exchange has been deleted. The topology must be declared.
 * Throws BrokerError, or whatever the journal throws.
 */
export async function detectRouteLoss(
  broker: Broker,
  topology: Topology,
  journal: RouteJournal,
): Promise<RouteCheck> {
  const { exchange, routingKeys, spareExchange, sentinelExchange } = topology;
  // The record is read first and written last, so that another's first declaration does not look like a loss.
  const known = await journal.readRoute();
  const found = await findSentinels(broker, topology);
  const queueLost = known?.spare && !found.spare;
  const exchangeLost = known?.sentinel && !found.sentinel && known.exchange === exchange;
  const gap = queueLost ? 'QueueRemade' : exchangeLost ? 'ExchangeRemade' : undefined;
  // Before the evidence is replaced, so that a crash only finds it again.
  if (gap) await journal.recordGap(gap);

  const route = { exchange, routingKeys, ...(await bindSentinels(broker, topology, found, known)) };
  if (!isDeepStrictEqual(route, known)) await journal.writeRoute(route);
  if (route.spare && route.sentinel) return { gap, warnings: [] };
  const message = `a deletion of the ${route.spare ? 'exchange' : 'queue'} would go unnoticed; give the RabbitMQ user all permissions on the exchanges ${exchange}, ${spareExchange} and ${sentinelExchange}`;
  return { gap, warnings: [{ reason: 'RouteUnwatched', message }] };
}
