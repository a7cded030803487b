// npm run bench -- [MEASURE...] [--scale N] [--repeats N] [--profile DIR] [--spec JSON] [--plot FILE]
// See docs/performance.md.
import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { parsePipeline } from '../../src/api/validate.js';
import { startRabbitMQ } from '../../test/rig/rabbitmq.js';
import { target } from '../report.js';
import { buildResource } from './environment.js';
import { latency } from './measures/latency.js';
import { load } from './measures/load.js';
import { provider } from './measures/provider.js';
import { relations } from './measures/relations.js';
import { replicas } from './measures/replicas.js';
import { size } from './measures/size.js';
import { tokens } from './measures/tokens.js';
import { drawPlot } from './plot.js';
import { defer, scoped, unwind } from './scope.js';

const USUAL_MEASURES = { load, provider, tokens, latency, replicas, size };
const MEASURES = { ...USUAL_MEASURES, relations };
const USUAL_ROWS = 4096;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    scale: { type: 'string', default: '1' },
    repeats: { type: 'string', default: '3' },
    spec: { type: 'string', default: '{}' },
    profile: { type: 'string' },
    plot: { type: 'string' },
  },
});
const names = positionals.length > 0 ? positionals : Object.keys(USUAL_MEASURES);
const [scale, repeats, spec] = [Number(values.scale), Number(values.repeats), JSON.parse(values.spec)];
if (!names.every((name) => Object.hasOwn(MEASURES, name)))
  throw new Error(`the measures are ${Object.keys(MEASURES).join(', ')}`);
if (!(scale > 0)) throw new Error('--scale must be above 0');
if (!Number.isInteger(repeats) || repeats < 1) throw new Error('--repeats must be a whole number above 0');
// A wrong --spec fails before any server starts.
parsePipeline(buildResource(spec));

for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => unwind().then(() => process.exit(1)));

const results = [];
await scoped(async () => {
  const rabbitmq = await startRabbitMQ();
  defer(rabbitmq.stop);
  const scaled = (count: number) => Math.ceil(count * scale);
  const bench = {
    // A consumer that is suspended while its queue fills sends no heartbeats.
    brokerUrl: `${rabbitmq.url}?heartbeat=600`,
    rows: scaled(USUAL_ROWS),
    profile: values.profile && resolve(values.profile),
    scaled,
    repeats,
    spec,
  };
  for (const measure of names)
    results.push(...(await scoped(() => MEASURES[measure]({ ...bench, measure }))));
});

console.log();
for (const { name, value, atLeast, atMost, aim } of results)
  target(
    aim ? `${name} (aim for ${aim})` : name,
    value,
    atLeast === undefined ? '<=' : '>=',
    atLeast ?? atMost,
  );
if (values.plot) writeFileSync(values.plot, drawPlot(results));
