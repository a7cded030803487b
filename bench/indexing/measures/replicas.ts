import { show } from '../../report.js';
import { runAlternately } from '../compare.js';
import { product } from '../consumers.js';
import { firstLoad } from '../drain.js';
import { startProvider } from '../provider/client.js';
import { generateRows } from '../rows.js';

// With these the provider, and not the one store, limits even four replicas.
const LATENCY_MS = 1000;
const spec = { embedding: { concurrency: 1 } };

/** Four replicas beside one, with as many rows for each. `waiting` near 1 shows that the provider is the limit. */
export async function replicas(bench) {
  const provider = await startProvider(LATENCY_MS);
  const side = (replicas: number) => async () => {
    const rows = generateRows(replicas * bench.scaled(1024));
    const { rate, requests, seconds, pipeline } = await firstLoad(bench, provider, product, rows, {
      replicas,
      spec,
    });
    const slots = replicas * pipeline.spec.embedding.concurrency;
    return { rows: rows.length, requests, waiting: (requests * LATENCY_MS) / 1000 / seconds / slots, rate };
  };
  const sides = await runAlternately(bench.repeats, { '4 replicas': side(4), '1 replica': side(1) });
  show(`First load with the provider at ${LATENCY_MS} ms, in rows a second`, sides);
  return [
    { name: '4 replicas / 1', value: sides['4 replicas'].rate / sides['1 replica'].rate, atLeast: 3.5 },
  ];
}
