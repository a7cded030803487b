import { isDeepStrictEqual } from 'node:util';
import type { Warning } from '../api/status.js';
import type { Broker } from './connection.js';
import { bindSentinels, findSentinels } from './sentinel-exchanges.js';
import type { Topology } from './topology.js';
import { type GapReason, recordGap } from '../store/coordination/change-gaps.js';
import { readRoute, writeRoute } from '../store/coordination/broker-route.js';
import type { Store } from '../store/client/tables.js';

export interface RouteCheck {
  /** It has been recorded. */
  gap?: GapReason;
  warnings: Warning[];
}

/** Finds out whether the queue or its exchange has been deleted. The topology must be declared. Throws BrokerError or StoreError. */
export async function checkRoute(broker: Broker, store: Store, topology: Topology): Promise<RouteCheck> {
  const { exchange, routingKeys, spareExchange, sentinelExchange } = topology;
  // The record is read first and written last, so that another's first declaration does not look like a loss.
  const known = await readRoute(store);
  const found = await findSentinels(broker, topology);
  const queueLost = known?.spare && !found.spare;
  const exchangeLost = known?.sentinel && !found.sentinel && known.exchange === exchange;
  const gap = queueLost ? 'QueueRemade' : exchangeLost ? 'ExchangeRemade' : undefined;
  // Before the evidence is replaced, so that a crash only finds it again.
  if (gap) await recordGap(store, gap);

  const route = { exchange, routingKeys, ...(await bindSentinels(broker, topology, found, known)) };
  if (!isDeepStrictEqual(route, known)) await writeRoute(store, route);
  if (route.spare && route.sentinel) return { gap, warnings: [] };
  const message = `a deletion of the ${route.spare ? 'exchange' : 'queue'} would go unnoticed; give the RabbitMQ user all permissions on the exchanges ${exchange}, ${spareExchange} and ${sentinelExchange}`;
  return { gap, warnings: [{ reason: 'RouteUnwatched', message }] };
}
