import { show } from '../../report.js';
import { runAlternately } from '../compare.js';
import { bareConsumer, product } from '../consumers.js';
import { firstLoad } from '../drain.js';
import { startProvider } from '../provider/client.js';
import { generateRows } from '../rows.js';

const LATENCY_MS = 100;

/** The first load with a provider that takes its time, beside one message at a time. */
export async function provider(bench) {
  const server = await startProvider(LATENCY_MS);
  const side = (consumer, rows: number) => async () => {
    const { rate, requests } = await firstLoad(bench, server, consumer, generateRows(rows));
    return { rows, requests, rate };
  };
  const sides = await runAlternately(bench.repeats, {
    product: side(product, bench.rows),
    // Its pace is steady, so a few rows show it.
    'one at a time': side(bareConsumer(1), Math.max(20, bench.scaled(50))),
  });
  show(`First load with the provider at ${LATENCY_MS} ms, in rows a second`, sides);
  const value = sides.product.rate / sides['one at a time'].rate;
  return [{ name: `First load at ${LATENCY_MS} ms / one at a time`, value, atLeast: 25 }];
}
