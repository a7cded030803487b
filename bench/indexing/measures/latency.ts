import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { show } from '../../report.js';
import { byTurns, percentile } from '../compare.js';
import { bareConsumer, product } from '../consumers.js';
import { startMeter, untilCommitted } from '../drain.js';
import { settled, verify } from '../layouts.js';
import { startProbe, wordOf } from '../probe.js';
import { showProfile } from '../profile.js';
import { startProvider } from '../provider/client.js';
import { proseOf, rowsOf } from '../rows.js';
import { openSite } from '../site.js';
import { startSource } from '../source.js';

const PER_SECOND = 50;
const PROVIDER_MS = 100;

/** From a commit in PostgreSQL to the answer of a search that finds it. Inserts and updates take turns. */
export async function latency(bench) {
  const [provider, source] = [await startProvider(PROVIDER_MS), await startSource(bench)];
  const [seeds, warmUp, timed] = [bench.scaled(1200), bench.scaled(100), bench.scaled(600)];
  let nextId = 1;

  const side =
    ({ define, start }) =>
    async () => {
      const site = await openSite(bench, provider);
      const [layout, consumer] = [await define(site), await start(site)];
      // One table serves all runs, and each has its own range of keys.
      const rows = rowsOf(seeds + warmUp + timed, nextId);
      nextId += rows.length;
      await source.write(rows.slice(0, seeds));
      await untilCommitted([consumer], seeds);
      await settled(site.db, layout);

      const find = await startProbe(site, layout, consumer);
      const changes = rows.slice(seeds).map((row, at) => {
        const word = wordOf(row.id);
        return { word, row: { ...(at % 2 === 0 ? row : rows[at >> 1]), body: proseOf(row.id, `${word} `) } };
      });
      await play(source, find, changes.slice(0, warmUp));
      const stopMeter = startMeter(site, [consumer]);
      const samples = await play(source, find, changes.slice(warmUp));
      const metered = stopMeter();
      await verify(site.db, layout, seeds + Math.ceil(changes.length / 2));
      await showProfile([consumer], metered);
      return summaryOf(samples, metered);
    };
  const sides = await byTurns(bench.repeats, { product: side(product), bare: side(bareConsumer(64)) });
  show(`Commit to found in ms, of ${timed} changes with the provider at ${PROVIDER_MS} ms`, sides);
  return [
    { name: 'Commit to found, p99 / bare path', value: sides.product.p99 / sides.bare.p99, atMost: 1.5 },
  ];
}

/** Commits on a fixed schedule, however far the side lags. */
async function play(source, find, changes) {
  const start = performance.now();
  async function commit(row, at: number) {
    await sleep(Math.max(0, start + (at * 1000) / PER_SECOND - performance.now()));
    await source.write([row]);
    return performance.now();
  }
  return Promise.all(
    changes.map(async ({ word, row }, at) => {
      const [found, committedAt] = await Promise.all([find(word, row.id), commit(row, at)]);
      return {
        stored: found.storedAt - committedAt,
        found: found.foundAt - committedAt,
        searches: found.searches,
      };
    }),
  );
}

/** `busy` is the share of all cores that went to everything but PostgreSQL and Debezium. */
function summaryOf(samples, { seconds, cpu }) {
  const [stored, found, searches] = ['stored', 'found', 'searches'].map((name) =>
    samples.map((one) => one[name]),
  );
  const sum = (values) => values.reduce((total, value) => total + value);
  return {
    p50: percentile(found, 0.5),
    p99: percentile(found, 0.99),
    'stored p50': percentile(stored, 0.5),
    'stored p99': percentile(stored, 0.99),
    'searches each': sum(searches) / samples.length,
    busy: sum(Object.values(cpu)) / seconds / availableParallelism(),
  };
}
