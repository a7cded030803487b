import { setTimeout as sleep } from 'node:timers/promises';
import { show } from '../../report.js';
import { percentile, runAlternately } from '../compare.js';
import { bareConsumer, product } from '../consumers.js';
import { startMeter, untilCommitted } from '../drain.js';
import { openEnvironment } from '../environment.js';
import { verify, waitForIndexes } from '../layouts.js';
import { startProbe, toProbeWord } from '../probe.js';
import { showProfile } from '../profile.js';
import { startProvider } from '../provider/client.js';
import { generateProse, generateRows } from '../rows.js';
import { startSource } from '../source.js';

const PER_SECOND = 50;
const PROVIDER_MS = 100;
/** A search for every change would take much of two cores. It is odd, so as to meet inserts and updates. */
const PROBE_EVERY = 5;

/** From a commit in PostgreSQL to the answer of a search that finds it. Inserts and updates take turns. */
export async function latency(bench) {
  const [provider, source] = [await startProvider(PROVIDER_MS), await startSource(bench)];
  const [seeds, warmUp, timed] = [bench.scaled(1100), bench.scaled(100), bench.scaled(850)];
  const samples = { product: [], bare: [] };
  let nextId = 1;

  async function run({ define, start }, pooled) {
    const environment = await openEnvironment(bench, provider);
    const [layout, consumer] = [await define(environment), await start(environment)];
    // One table serves all runs, and each has its own range of keys.
    const rows = generateRows(seeds + warmUp + timed, nextId);
    nextId += rows.length;
    await source.write(rows.slice(0, seeds));
    await untilCommitted([consumer], seeds);
    await waitForIndexes(environment.db, layout);

    const find = await startProbe(environment, layout, consumer);
    const changes = rows.slice(seeds).map((row, at) => {
      const word = toProbeWord(row.id);
      return {
        word,
        row: { ...(at % 2 === 0 ? row : rows[at >> 1]), body: generateProse(row.id, `${word} `) },
      };
    });
    await play(source, find, changes.slice(0, warmUp));
    const stopMeter = startMeter(environment, [consumer]);
    const found = await play(source, find, changes.slice(warmUp));
    const metered = stopMeter();
    await untilCommitted([consumer], rows.length);
    await verify(environment.db, layout, seeds + Math.ceil(changes.length / 2));
    await showProfile([consumer], metered);
    pooled.push(...found);
    // The cores that this pace takes, besides those of PostgreSQL and Debezium.
    return { ...summarise(found), cores: (sum(Object.values(metered.cpu)) / timed) * PER_SECOND };
  }

  const medians = await runAlternately(bench.repeats, {
    product: () => run(product, samples.product),
    bare: () => run(bareConsumer(64), samples.bare),
  });
  // One run has too few samples for a p99, so percentiles are of all runs together.
  const [ours, bare] = ['product', 'bare'].map((name) => ({ ...medians[name], ...summarise(samples[name]) }));
  show(`Commit to found in ms, with the provider at ${PROVIDER_MS} ms`, { product: ours, bare });
  return [{ name: 'Commit to found, p99 / bare path', value: ours.p99 / bare.p99, atMost: 1.5 }];
}

/** Commits on a fixed schedule, however far the side lags, and resolves to the times of the probed changes. */
async function play(source, find, changes) {
  const start = performance.now();
  async function commit(row, at: number) {
    await sleep(Math.max(0, start + (at * 1000) / PER_SECOND - performance.now()));
    await source.write([row]);
    return performance.now();
  }
  async function sample({ word, row }, at: number) {
    const [seen, committedAt] = await Promise.all([
      at % PROBE_EVERY === 0 && find(word, row.id),
      commit(row, at),
    ]);
    return (
      seen && {
        stored: seen.storedAt - committedAt,
        found: seen.foundAt - committedAt,
        searches: seen.searches,
      }
    );
  }
  return (await Promise.all(changes.map(sample))).filter(Boolean);
}

const sum = (values) => values.reduce((total, value) => total + value);

function summarise(samples) {
  const [stored, found, searches] = ['stored', 'found', 'searches'].map((name) =>
    samples.map((one) => one[name]),
  );
  return {
    p50: percentile(found, 0.5),
    p99: percentile(found, 0.99),
    'stored p50': percentile(stored, 0.5),
    'stored p99': percentile(stored, 0.99),
    samples: samples.length,
    searches: sum(searches),
  };
}
