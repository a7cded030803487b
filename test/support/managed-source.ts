import { inject, onTestFinished } from 'vitest';
import { parseTableName } from '../../src/api/spec/postgres.js';
import { planDebezium } from '../../src/controller/postgres-source/steps/deploy-debezium.js';
import { inspectDatabase } from '../../src/controller/postgres-source/steps/inspect-database.js';
import { listPublishable } from '../../src/controller/postgres-source/steps/inspect-relations.js';
import { toCapturedTables } from '../../src/controller/postgres-source/steps/track-related.js';
import { buildDebeziumFiles } from '../../src/debezium/config-files.js';
import { ManagedSource } from '../../src/indexing/verify/managed-source.js';
import { verifyTable } from '../../src/indexing/verify/verifier.js';
import { createCapture } from '../../src/postgres/capture-objects.js';
import { createQueueSender } from '../../src/runtime/api-write-sender.js';
import { createQueueClient } from '../../src/runtime/queue/queue-client.js';
import { runReplica } from '../../src/runtime/run-replica.js';
import {
  readBackfill,
  requestBackfill,
  toBackfillProgress,
} from '../../src/store/coordination/backfill-job.js';
import { writeSource } from '../../src/store/coordination/postgres-source.js';
import { until } from '../rig/system.js';
import { mistral, buildPipeline } from './pipeline.js';
import { debezium } from './postgres.js';
import { declareQueue } from './queue.js';
import { preparedRuntime } from './runtime.js';

/** A replica and a Debezium that follow a table, set up as the operator does it. */
export async function follow(
  source,
  table: string,
  document,
  { omitted = [], access = {}, verify = {} } = {},
) {
  const provider = await mistral();
  const postgres = {
    urlSecretRef: { name: 'postgres' },
    table,
    debezium: { snapshotChunkSize: 100 },
    verify,
  };
  const pipeline = buildPipeline({ source: { postgres }, document, embedding: provider.embedding });
  const [queue, runtime] = [await declareQueue(pipeline), await preparedRuntime(pipeline)];
  const broker = { url: inject('rabbitmqUrl') };
  const slot = `rag_${source.name}`;
  const { found } = await inspectDatabase(source.db, pipeline, parseTableName(table), { slot }, 'uid');
  const inputs = {
    spec: pipeline.spec.source.postgres,
    access: { postgres: { url: source.url }, broker },
    secretsFingerprint: '',
  };
  const following = { ...planDebezium({}, pipeline, inputs, slot, found).target, omitted };
  await createCapture(source.db, slot, found.table, ...listPublishable(found.related, found.table));
  await writeSource(runtime.store, { slot, identity: 'test', related: toCapturedTables(found.related) });
  const engine = await debezium((folder) =>
    buildDebeziumFiles(pipeline, following, { postgres: { url: source.url }, broker, ...access }, folder),
  );

  const { publisher } = createQueueClient(broker, pipeline);
  const managed = new ManagedSource(
    runtime.indexAccess,
    pipeline.spec.source.postgres,
    source.db,
    createQueueSender(publisher),
  );
  let stop;
  function start() {
    const stopping = new AbortController();
    const running = runReplica(runtime, broker, stopping.signal, { source: managed });
    stop = () => (stopping.abort(), running);
  }
  start();
  onTestFinished(() => stop().then(() => publisher.close()));

  return {
    runtime,
    queue,
    provider,
    engine,
    source: managed,
    start,
    stop: () => stop(),
    async backfill(snapshot = true) {
      await requestBackfill(runtime.store, { snapshot });
      const done = async () =>
        [toBackfillProgress(await readBackfill(runtime.store))].find(({ state }) => state === 'Done');
      const progress = await until(
        'the backfill',
        () => done().then((found) => found ?? !engine.running()),
        150_000,
      );
      return { repaired: progress.repaired, remaining: progress.remaining };
    },
    async verify() {
      const lines = [];
      for await (const line of verifyTable(await managed.buildTarget())) lines.push(line);
      const findings = lines
        .filter(({ type }) => type === 'finding')
        .map(({ kind, related, table, id, detail }) =>
          [kind, related && table?.split('.').at(-1), id, detail].filter(Boolean).join(' | '),
        );
      return { ...lines.at(-1), findings: findings.sort() };
    },
  };
}
