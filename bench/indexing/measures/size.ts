import { show } from '../../report.js';
import { runAlternately } from '../compare.js';
import { product } from '../consumers.js';
import { firstLoad } from '../drain.js';
import { startProvider } from '../provider/client.js';
import { generateRows } from '../rows.js';

/** The consumer's own cost for ten times the rows, all of them queued before it begins. */
export async function size(bench) {
  const provider = await startProvider(0);
  const side = (rows: number) => async () => {
    const { rate, cpuMsPerRow, megabytes } = await firstLoad(bench, provider, product, generateRows(rows));
    return { rows, rate, cpuMsPerRow, megabytes };
  };
  const { usual } = await runAlternately(bench.repeats, { usual: side(bench.rows) });
  // It is long enough to even out its own noise.
  const { tenfold } = await runAlternately(1, { tenfold: side(10 * bench.rows) });
  show("The consumer's CPU and peak memory", { usual, tenfold });
  return [
    { name: 'CPU per row, tenfold / usual', value: tenfold.cpuMsPerRow / usual.cpuMsPerRow, atMost: 1.2 },
    { name: 'Peak memory, tenfold / usual', value: tenfold.megabytes / usual.megabytes, atMost: 1.2 },
    { name: 'Peak memory in MB', value: Math.max(usual.megabytes, tenfold.megabytes), atMost: 200 },
  ];
}
