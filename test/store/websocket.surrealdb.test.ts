import { setTimeout as sleep } from 'node:timers/promises';
import { expect, inject, onTestFinished, test } from 'vitest';
import { Connection } from '../../src/store/client/connection.js';
import { createServerEndpoint } from '../../src/store/client/connect-server.js';
import { startProxy } from '../rig/proxy.js';
import { startSurrealDB } from '../rig/surrealdb.js';
import { until } from '../rig/system.js';
import { change } from '../support/messages.js';
import { mistral, buildPipeline } from '../support/pipeline.js';
import { ownExchange, declareQueue } from '../support/queue.js';
import { startReplica } from '../support/replica.js';
import { readIndexCounts, preparedRuntime, search, take } from '../support/runtime.js';

const access = inject('surrealdb');
const rows = (from, to) =>
  Array.from({ length: to - from }, (_, n) => change('c', 10, { id: from + n, title: `row ${from + n}` }));

function connectionTo(changes) {
  const db = new Connection(createServerEndpoint({ ...access, ...changes }));
  onTestFinished(() => db.close());
  return db;
}

test('wrong credentials are named, and not repeated', async () => {
  const db = connectionTo({ credentials: { username: 'root', password: 'hunter2' } });
  await expect(db.query('RETURN 1')).rejects.toThrow(/^(?!.*hunter2).*refused the credentials/);
  await expect(
    preparedRuntime(buildPipeline(), { db: connectionTo({ credentials: undefined }) }),
  ).rejects.toThrow(/permissions|credentials/);
});

test("a database's own user works, also after its token has expired", async () => {
  await connectionTo({}).query(
    `DEFINE USER brief ON DATABASE PASSWORD 'pw' ROLES EDITOR DURATION FOR TOKEN 1s, FOR SESSION 1s`,
  );
  const db = connectionTo({ authLevel: 'database', credentials: { username: 'brief', password: 'pw' } });
  const runtime = await until('the schema', () => preparedRuntime(buildPipeline(), { db }));
  await sleep(2500);
  await runtime.retryStore(() => take(runtime, rows(0, 1)), AbortSignal.timeout(60_000));
  expect(await until('a search', () => search(runtime, 'row'))).toHaveLength(1);
});

test('a call to a server that hangs times out, and the next one reconnects', async () => {
  const proxy = await startProxy(access.url);
  onTestFinished(proxy.stop);
  const db = connectionTo({ url: proxy.url, callTimeoutMs: 500 });
  await db.query('RETURN 1');
  proxy.stall();
  await expect(db.query('RETURN 1')).rejects.toThrow('no answer within 0.5 s');
  proxy.up();
  expect(await db.query('RETURN 2')).toEqual([2]);
});

test('replicas wait for a server that is killed under load, and dead-letter nothing', async () => {
  const server = await startSurrealDB();
  onTestFinished(server.stop);
  const pipeline = buildPipeline({
    source: { rabbitmq: ownExchange() },
    embedding: (await mistral()).embedding,
  });
  const queue = await declareQueue(pipeline);
  const replicas = [1, 2].map(() => startReplica(pipeline, { db: connectionTo(server.access) }));
  await queue.publish(rows(0, 1000));
  await until('the first documents', async () => (await readIndexCounts(replicas[0])).documents > 0);

  await server.kill();
  await queue.publish(rows(1000, 1200));
  await until('the report', () =>
    /cannot reach SurrealDB.*ECONNREFUSED/.test(replicas[0].health.states.store.reason),
  );
  await server.start();
  await until('every document', async () => (await readIndexCounts(replicas[0])).documents === 1200);
  expect([(await readIndexCounts(replicas[0])).chunks, await queue.dead()]).toEqual([1200, 0]);
});
