import type { Pipeline } from '../../api/pipeline.js';
import { getRouting } from '../../api/resource-names.js';
import type { Binding } from '../../api/status.js';
import { BrokerError, TopologyConflict } from '../../broker/errors.js';
import { deleteSourceExchange, readDepths, unbind } from '../../broker/queue-admin.js';
import { buildTopology, declareTopology } from '../../broker/topology.js';
import type { Logger } from '../../common/log.js';
import type { Connections } from '../connections.js';
import type { ObservedBroker } from '../observed-state.js';
import type { ResolvedSecrets } from '../secrets/resolve.js';
import { NOT_CHECKED, toHealth } from '../status/part-health.js';

export function listBindings(pipeline: Pipeline): Binding[] {
  const { exchange, routingKeys } = getRouting(pipeline);
  return [...new Set(routingKeys)].map((routingKey) => ({ exchange, routingKey }));
}

export function subtractBindings(bindings: Binding[], others: Binding[]): Binding[] {
  return bindings.filter(
    (one) =>
      !others.some(({ exchange, routingKey }) => exchange === one.exchange && routingKey === one.routingKey),
  );
}

/** Declares the topology, and only then removes the `retired` bindings, so that no event falls between the two. */
export async function reconcileBroker(
  connections: Connections,
  log: Logger,
  pipeline: Pipeline,
  { broker: access, missing }: Pick<ResolvedSecrets, 'broker' | 'missing'>,
  retired: Binding[],
): Promise<ObservedBroker> {
  if (!access) return { health: missing.broker ?? NOT_CHECKED };
  const topology = buildTopology(pipeline);
  try {
    const broker = await connections.broker(access);
    await declareTopology(broker, topology, log);
    const { exchange, sourceExchange } = topology;
    // Debezium may still be sending the old table, which the spec may name again. Such bindings go with their exchange.
    const own = retired.filter((binding) => binding.exchange === sourceExchange);
    await unbind(broker, topology, subtractBindings(retired, own));
    if (exchange !== sourceExchange && own.length > 0) await deleteSourceExchange(broker, topology);
    return {
      health: toHealth('ready', 'Declared', `the queue ${topology.queue} is bound`),
      depths: await readDepths(broker, topology),
    };
  } catch (error) {
    if (error instanceof TopologyConflict)
      return { health: toHealth('stalled', 'TopologyConflict', error.message) };
    if (!(error instanceof BrokerError)) throw error;
    return {
      health: toHealth(
        'failing',
        'BrokerUnavailable',
        `${error.message}; check the broker, and the URL in spec.source.rabbitmq.urlSecretRef`,
      ),
    };
  }
}
