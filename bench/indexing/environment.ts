import { randomBytes } from 'node:crypto';
import { parsePipeline } from '../../src/api/validate.js';
import { Broker } from '../../src/broker/connection.js';
import { buildTopology, declareTopology } from '../../src/broker/topology.js';
import { createServerEndpoint } from '../../src/store/client/connect-server.js';
import { Connection } from '../../src/store/client/connection.js';
import { startSurrealDB } from '../../test/rig/surrealdb.js';
import { merged } from '../../test/support/merged.js';
import { TOPIC } from './messages.js';
import { defer } from './scope.js';

/** The benchmark's pipeline under a new name, with each of `specs` laid over its own. */
export function buildResource(...specs) {
  const spec = { source: { rabbitmq: { routingKeys: [TOPIC] } }, document: { template: '{{body}}' } };
  return {
    apiVersion: 'rag-operator.dev/v1alpha1',
    kind: 'RagPipeline',
    metadata: { name: `b${randomBytes(4).toString('hex')}` },
    spec: specs.reduce(merged, spec),
  };
}

/**
 * Where one side runs once: an empty queue, and a new SurrealDB server, since a used one goes on compacting
 * its HNSW graph. Both last for the scope.
 */
export async function openEnvironment(bench, provider, spec = {}) {
  const { access, stop } = await startSurrealDB();
  defer(stop);
  const db = new Connection(createServerEndpoint({ ...access, callTimeoutMs: 600_000 }));
  defer(() => db.close());

  const { url, namespace, database } = access;
  const resource = buildResource(spec, bench.spec, {
    embedding: { provider: 'mistral', baseUrl: provider.url },
    store: { surrealdb: { url, namespace, database } },
  });
  const pipeline = parsePipeline(resource);
  const topology = buildTopology(pipeline);
  const broker = await Broker.connect({ url: bench.brokerUrl }, 'bench');
  defer(() => broker.close());
  await declareTopology(broker, topology, console);
  const channel = await broker.model.createConfirmChannel();
  defer(() =>
    Promise.all([topology.queue, topology.deadLetterQueue].map((name) => channel.deleteQueue(name))),
  );
  return { ...bench, ...topology, provider, access, db, resource, pipeline, channel };
}
