import { show } from '../../report.js';
import { cocoIndexPython, loadWithCocoIndex } from '../baselines/cocoindex.js';
import { insertSameRecords, insertSingleTable, readRecords } from '../baselines/inserts.js';
import { runAlternately } from '../compare.js';
import { product } from '../consumers.js';
import { firstLoad } from '../drain.js';
import { openEnvironment } from '../environment.js';
import { startProvider } from '../provider/client.js';
import { generateRows } from '../rows.js';
import { toMsPerRow } from '../usage.js';

/** The first load with a provider that answers at once, beside bare inserts and CocoIndex. */
export async function load(bench) {
  const [python, provider, rows] = [
    await cocoIndexPython(),
    await startProvider(0),
    generateRows(bench.rows),
  ];
  let records;
  const inspect = async (environment, layout) => (records ??= await readRecords(environment, layout));
  const sides = await runAlternately(bench.repeats, {
    async product() {
      const { rate, cpu } = await firstLoad(bench, provider, product, rows, { inspect });
      return { rate, ...toMsPerRow(cpu, rows.length) };
    },
    'same records': async () => insertSameRecords(await openEnvironment(bench, provider), records),
    'single table': async () => insertSingleTable(await openEnvironment(bench, provider), rows),
    CocoIndex: async () =>
      loadWithCocoIndex(await openEnvironment(bench, provider), python, rows, { tuned: false }),
    'CocoIndex, tuned': async () =>
      loadWithCocoIndex(await openEnvironment(bench, provider), python, rows, { tuned: true }),
  });
  show(`First load of ${rows.length} rows, in rows a second and CPU a row`, sides);
  const beside = (name: string) => sides.product.rate / sides[name].rate;
  return [
    { name: 'First load / bare inserts', value: beside('same records'), atLeast: 0.8, aim: 0.95 },
    { name: 'First load / CocoIndex', value: beside('CocoIndex'), atLeast: 2, aim: 3 },
    { name: 'First load / tuned CocoIndex', value: beside('CocoIndex, tuned'), atLeast: 2, aim: 3 },
  ];
}
