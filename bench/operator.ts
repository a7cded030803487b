// The operator's memory, and the time to a new pipeline's topology and schema: alone, and beside 100 suspended
// pipelines and 2,000 unrelated Secrets. Run it with `npm run bench:operator`.
import { setTimeout as sleep } from 'node:timers/promises';
import { KubeClient } from '../src/kube/client.js';
import { PIPELINES } from '../src/kube/kinds.js';
import {
  addUnrelatedSecrets,
  apply,
  HOST,
  installChart,
  metricTotal,
  operatorPods,
  podMetrics,
  buildSecret,
} from '../test/rig/cluster/kubectl.js';
import { startRabbitMQ } from '../test/rig/rabbitmq.js';
import { startSurrealDB } from '../test/rig/surrealdb.js';
import { until } from '../test/rig/system.js';

const [SUSPENDED, SAMPLES, WATCH_SECONDS] = [100, 5, 120];
const TARGETS = { megabytes: 200, seconds: 5 };

const [rabbitmq, surrealdb] = await Promise.all([
  startRabbitMQ({ host: HOST }),
  startSurrealDB({ host: HOST }),
  installChart(),
]);
await apply([
  buildSecret('default', 'rabbitmq', { url: rabbitmq.url }),
  buildSecret('default', 'surrealdb', surrealdb.access.credentials),
]);
const kube = KubeClient.connect();
const [operator] = await operatorPods();

/** With no pods: a hundred of them would measure the node, not the operator. */
function create(name: string) {
  const spec = {
    source: { rabbitmq: { urlSecretRef: { name: 'rabbitmq' } } },
    embedding: { provider: 'none' },
    store: { surrealdb: { url: surrealdb.access.url, credentialsSecretRef: { name: 'surrealdb' } } },
    runtime: { replicas: 0 },
    suspend: true,
  };
  return kube.create(PIPELINES, { metadata: { namespace: 'default', name }, spec });
}

/** The operator has declared the topology, and defined the schema with its indexes built. */
function declared(name: string) {
  return until(
    name,
    async () => {
      const { conditions } = (await kube.get(PIPELINES, { namespace: 'default', name })).status;
      return ['BrokerReady', 'StoreReady'].every((type) =>
        conditions.some((one) => one.type === type && one.status === 'True'),
      );
    },
    600_000,
  );
}

async function usage() {
  const text = await podMetrics(operator);
  return {
    megabytes: metricTotal(text, 'process_resident_memory_bytes') / 1e6,
    cpu: metricTotal(text, 'process_cpu_seconds_total'),
  };
}

let peak = 0;
let sampling = true;
const sampler = (async () => {
  for (; sampling; await sleep(1000)) peak = Math.max(peak, (await usage()).megabytes);
})();

async function measure(label: string) {
  const seconds = [];
  for (let sample = 0; sample < SAMPLES; sample++, await sleep(3000)) {
    const start = performance.now();
    await create(`${label}-${sample}`);
    await declared(`${label}-${sample}`);
    seconds.push((performance.now() - start) / 1000);
  }
  seconds.sort((a, b) => a - b);
  return {
    'median seconds': seconds[Math.floor(SAMPLES / 2)],
    'worst seconds': seconds.at(-1),
    'peak MB': peak,
  };
}

const alone = await measure('alone');
await addUnrelatedSecrets('default', 2000);
const names = Array.from({ length: SUSPENDED }, (_, n) => `suspended-${n}`);
for (const name of names) await create(name);
for (const name of names) await declared(name);
const before = await usage();
await sleep(WATCH_SECONDS * 1000);
const cores = ((await usage()).cpu - before.cpu) / WATCH_SECONDS;
const crowded = await measure('crowded');
sampling = false;
await sampler;

const rows = Object.keys(alone).map((name) => [
  name,
  {
    alone: +alone[name].toFixed(2),
    crowded: +crowded[name].toFixed(2),
    ratio: +(crowded[name] / alone[name]).toFixed(2),
  },
]);
console.table(Object.fromEntries(rows));
const met = crowded['peak MB'] < TARGETS.megabytes && crowded['worst seconds'] < TARGETS.seconds;
console.log(
  `At rest the operator used ${cores.toFixed(3)} cores. Targets ${JSON.stringify(TARGETS)}: ${met ? 'met' : 'MISSED'}.`,
);
await Promise.all([rabbitmq.stop(), surrealdb.stop()]);
process.exit(met ? 0 : 1);
