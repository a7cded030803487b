// npm run bench:flood -- [--seconds N] [--only KIND]...
// See docs/performance.md.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { getTablePrefix } from '../../src/api/resource-names.js';
import { buildKey } from '../../src/indexing/events/key.js';
import { readCounts } from '../../src/store/status/count-documents.js';
import { readDocuments } from '../../src/store/documents/read-documents.js';
import { isIndexReady } from '../../src/store/schema/read-index-states.js';
import { Tables } from '../../src/store/client/tables.js';
import { startRabbitMQ } from '../../test/rig/rabbitmq.js';
import { until } from '../../test/rig/system.js';
import { product } from '../indexing/consumers.js';
import { TOPIC } from '../indexing/messages.js';
import { startProvider } from '../indexing/provider/client.js';
import { defer, scoped, unwind } from '../indexing/scope.js';
import { openEnvironment } from '../indexing/environment.js';
import { peakMegabytes } from '../indexing/usage.js';
import { show, target } from '../report.js';
import { flood, buildRequestKinds } from './requests.js';
import { allRows, COUNTS, usualRow } from './rows.js';

const SPEC = { source: { format: 'json' }, document: { metadata: ['stock'] } };
const ROWS_A_SECOND = 5;
const GIVE_UP_MS = 120_000;

const { values } = parseArgs({
  options: { seconds: { type: 'string', default: '60' }, only: { type: 'string', multiple: true } },
});
const seconds = Number(values.seconds);
const names = values.only ?? Object.keys(buildRequestKinds({}));
if (!Number.isInteger(seconds) || seconds < 1) throw new Error('--seconds must be a whole number above 0');
if (!names.every((name) => Object.hasOwn(buildRequestKinds({}), name)))
  throw new Error(`the kinds are: ${Object.keys(buildRequestKinds({})).join('; ')}`);

for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => unwind().then(() => process.exit(1)));

async function publish({ channel, exchange }, rows) {
  for (const row of rows)
    channel.publish(exchange, TOPIC, Buffer.from(JSON.stringify(row)), { persistent: true });
  await channel.waitForConfirms();
}

/** A few rows at a time, as the broker bounds what a pod holds by count alone. */
async function load(site, store, pod) {
  const rows = [...allRows()];
  for (let at = 0; at < rows.length;) {
    await publish(site, rows.slice(at, (at += at < COUNTS.large ? 20 : 1000)));
    await until('the rows', async () => (await pod.committed()) >= Math.min(at, rows.length), 600_000);
  }
  await until('their vectors', async () => (await readCounts(store, 1)).pending === 0, 600_000);
  await until('the vector index', () => isIndexReady(store, store.tables.vector(1), 'hnsw'), 600_000);
  return readCounts(store, 1);
}

/** Publishes new rows each second. Resolves to how long each second's took to be stored with their chunks. */
async function keepIndexing(site, store, firstId: number, ending: AbortSignal) {
  const delays = [];
  const waiting = new Set<{ ids: string[]; at: number }>();
  for (let [id, due] = [firstId, 0]; !ending.aborted || waiting.size > 0; await sleep(250)) {
    if (!ending.aborted && performance.now() >= due) {
      due = performance.now() + 1000;
      const rows = Array.from({ length: ROWS_A_SECOND }, () => usualRow(id++));
      waiting.add({ ids: rows.map((row) => buildKey('', ['id'], () => row.id).id), at: performance.now() });
      await publish(site, rows);
    }
    const stored = await readDocuments(
      store,
      [...waiting].flatMap(({ ids }) => ids),
    );
    const done = new Set(stored.filter(({ indexed }) => indexed[1]?.chunks.length).map((one) => one.id));
    for (const batch of waiting) {
      const ms = performance.now() - batch.at;
      if (!batch.ids.every((one) => done.has(one)) && ms < GIVE_UP_MS) continue;
      delays.push(ms / 1000);
      waiting.delete(batch);
    }
  }
  return delays.sort((a, b) => a - b);
}

/** Resolves to the function that stops the probes and gives their figures. */
async function startProbes(url: string) {
  const child = fork(new URL('probes.ts', import.meta.url), [url]);
  defer(() => child.kill());
  await once(child, 'message');
  return async () => (child.send('stop'), (await once(child, 'message'))[0]);
}

await scoped(async () => {
  const rabbitmq = await startRabbitMQ();
  defer(rabbitmq.stop);
  const site = await openEnvironment({ brokerUrl: rabbitmq.url, spec: {} }, await startProvider(20), SPEC);
  const store = { db: site.db, tables: new Tables(getTablePrefix(site.pipeline)) };
  const pod = await product.start(site);
  const { documents, chunks } = await load(site, store, pod);
  console.log(
    `${documents} documents in ${chunks} chunks; the pod peaked at ${peakMegabytes(pod.pid).toFixed(0)} MB`,
  );

  const all = buildRequestKinds(site.resource.spec);
  const stopProbes = await startProbes(pod.url);
  const ending = AbortSignal.timeout(seconds * 1000);
  const [outcomes, delays] = await Promise.all([
    flood(pod.url, Object.fromEntries(names.map((name) => [name, all[name]])), ending),
    keepIndexing(site, store, documents + 1, ending),
  ]);
  const probes = await stopProbes();
  if (!pod.running()) throw pod.failure('ended');

  show(`Requests in ${seconds} s`, outcomes);
  console.log(
    `${probes.count} probes; ${delays.length * ROWS_A_SECOND} new rows, in a median of ${delays[delays.length >> 1].toFixed(1)} s\n`,
  );
  const counts = Object.values(outcomes);
  target("the pod's peak memory, MB", peakMegabytes(pod.pid), '<=', 500);
  target('the slowest probe, ms', probes.slowestMs, '<=', 1000);
  target('probes that failed', probes.failed, '<=', 0);
  target('the slowest new row, seconds to be indexed', delays.at(-1), '<=', 15);
  target(
    'requests that were neither served nor told when to retry',
    counts.reduce((sum, { failed }) => sum + failed, 0),
    '<=',
    0,
  );
  target(
    'requests served, of the kind with the fewest',
    Math.min(...counts.map(({ served }) => served)),
    '>=',
    1,
  );
});
