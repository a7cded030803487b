import { expect, inject, test } from 'vitest';
import { CrashDetector } from '../../src/controller/postgres-source/crash-detector.js';
import { diagnoseLog } from '../../src/debezium/diagnose-log.js';
import { buildDebeziumFiles } from '../../src/debezium/config-files.js';
import { KubeError } from '../../src/kube/transport.js';
import { createCapture } from '../../src/postgres/capture-objects.js';
import { freePort, until } from '../rig/system.js';
import { buildPipeline } from '../support/pipeline.js';
import { database, debezium, ITEMS } from '../support/postgres.js';
import { declareQueue } from '../support/queue.js';

test.each([
  ['OutOfMemory', async () => inject('rabbitmqUrl')],
  ['BrokerUnavailable', async () => `amqp://127.0.0.1:${await freePort()}`],
  ['BrokerRefused', async () => inject('rabbitmqUrl').replace('broker-password', 'hunter2')],
])('the log of a Debezium that stopped shows %s', async (reason, brokerUrl) => {
  const source = await database('CREATE TABLE items (id int PRIMARY KEY, title text)');
  const pipeline = buildPipeline({
    source: { postgres: { urlSecretRef: { name: 'postgres' }, table: 'items' } },
  });
  const following = { table: ITEMS, prefix: pipeline.metadata.name, slot: `rag_${source.name}`, omitted: [] };
  await declareQueue(pipeline);
  await createCapture(source.db, following.slot, ITEMS);
  await source.sql("INSERT INTO items VALUES (1, repeat('private ', 3000000))");
  const access = { postgres: { url: source.url }, broker: { url: await brokerUrl() } };
  const engine = await debezium((folder) => buildDebeziumFiles(pipeline, following, access, folder), {
    JAVA_TOOL_OPTIONS: '-Xmx64m -XX:+ExitOnOutOfMemoryError',
  });
  await until('Debezium to stop', () => !engine.running(), 120_000);
  expect(diagnoseLog(engine.log())).toMatchObject({ reason });
});

const at = (seconds: number) => new Date(seconds * 1000).toISOString();
const ended = (lasted: number, more = {}) => ({
  terminated: {
    exitCode: 0,
    containerID: 'run',
    startedAt: at(1000 - lasted),
    finishedAt: at(1000),
    ...more,
  },
});
const again = { ready: true, state: { running: { startedAt: at(1000) } } };

function judge(
  container,
  seconds: number,
  stream = async function* () {
    yield 'ERROR on the row "private"';
  },
) {
  const status = { containerStatuses: [{ name: 'debezium', ...container }] };
  const pod = { metadata: { namespace: 'shop', name: 'pod' }, status };
  return new CrashDetector().check({ transport: { stream } }, [pod], (1000 + seconds) * 1000);
}

test.each([
  ['never stopped', { ...again, restartCount: 0 }, 1, undefined],
  ['exited with status 0', { state: ended(5), restartCount: 0 }, 1, 'Crashing'],
  ['waits to start again', { state: { waiting: {} }, lastState: ended(5), restartCount: 3 }, 99, 'Crashing'],
  ['was killed for its memory', { state: ended(5, { reason: 'OOMKilled' }) }, 1, 'OutOfMemory'],
  ['runs between crashes', { ...again, lastState: ended(30), restartCount: 3 }, 40, 'Crashing'],
  ['has outlasted its crashes', { ...again, lastState: ended(30), restartCount: 3 }, 60, undefined],
  ['stopped once', { ...again, lastState: ended(30), restartCount: 1 }, 1, undefined],
  ['stopped after a long run', { ...again, lastState: ended(900), restartCount: 3 }, 1, undefined],
])('a Debezium that %s', async (_, container, seconds, reason) => {
  const found = await judge(container, seconds);
  expect(found?.reason).toBe(reason);
  expect(found?.message ?? '').not.toContain('private');
});

test('without the right to read logs, the crash is still reported', async () => {
  const forbidden = () => {
    throw new KubeError(403, 'forbidden');
  };
  expect(await judge({ state: ended(5) }, 1, forbidden)).toMatchObject({
    reason: 'Crashing',
    message: expect.stringContaining('pods/log'),
  });
});
