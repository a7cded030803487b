import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { launch } from '../support/cli.js';
import { tempFolder } from '../support/pipeline.js';
import { CHART, getJson, OPERATOR_NAMESPACE, run } from './cluster/kubectl.js';
import { daemon, freePort, until } from './system.js';

/** The objects of one kind that the chart makes with these values. */
export async function rendered(kind: string, values: object) {
  const text = await run('helm', ['template', 'rag-operator', CHART, '-f', '-'], JSON.stringify(values));
  return parseAllDocuments(text)
    .map((document) => document.toJS())
    .filter((object) => object?.kind === kind);
}

/** The job that the Prometheus Operator would make of a Service and the ServiceMonitor that selects it. */
async function buildJob(namespace: string, service: string, monitors, proxy: string) {
  const { labels } = (await getJson('-n', namespace, 'service', service)).metadata;
  const [{ port, relabelings = [] }] = monitors.find(({ spec }) =>
    Object.entries(spec.selector.matchLabels).every(([name, value]) => labels[name] === value),
  ).spec.endpoints;
  const discovered = Object.entries(labels).map(([name, value]) => [
    `__meta_kubernetes_service_label_${name.replace(/\W/g, '_')}`,
    value,
  ]);
  return {
    job_name: service,
    metrics_path: `/api/v1/namespaces/${namespace}/services/${service}:${port}/proxy/metrics`,
    static_configs: [
      {
        targets: [proxy],
        labels: { __meta_kubernetes_namespace: namespace, ...Object.fromEntries(discovered) },
      },
    ],
    relabel_configs: relabelings.map(({ sourceLabels, targetLabel }) => ({
      source_labels: sourceLabels,
      target_label: targetLabel,
    })),
  };
}

/** A real Prometheus that scrapes the operator and a scenario's one pod each second, until the test ends. */
export async function startPrometheus(namespace: string) {
  // Through the API server, which reaches the Services from either kind of cluster.
  const { seen } = launch('kubectl', ['proxy', '--port=0']);
  const [, proxy] = await until('kubectl proxy', () => /serve on (\S+)/.exec(seen.stdout));
  const monitors = await rendered('ServiceMonitor', { serviceMonitor: { enabled: true } });
  const jobs = [
    await buildJob(OPERATOR_NAMESPACE, 'rag-operator', monitors, proxy),
    await buildJob(namespace, 'rag-items', monitors, proxy),
  ];

  const [folder, address] = [tempFolder(), `127.0.0.1:${await freePort()}`];
  writeFileSync(
    join(folder, 'config.yaml'),
    JSON.stringify({ global: { scrape_interval: '1s' }, scrape_configs: jobs }),
  );
  const flags = [
    `--config.file=${folder}/config.yaml`,
    `--storage.tsdb.path=${folder}/data`,
    `--web.listen-address=${address}`,
  ];
  const server = daemon('prometheus', flags, join(folder, 'log'));
  onTestFinished(() => server.stop());
  await until('Prometheus', async () => (await fetch(`http://${address}/-/ready`)).ok);

  async function ask(path: string, parameters: Record<string, string>) {
    const reply = await fetch(`http://${address}/api/v1/${path}?${new URLSearchParams(parameters)}`);
    const { data, error } = await reply.json();
    if (error) throw new Error(`${JSON.stringify(parameters)}: ${error}`);
    return data;
  }
  const valuesOf = async (query: string): Promise<number[]> =>
    (await ask('query', { query })).result.map(({ value }) => Number(value[1]));

  return {
    valuesOf,
    valueOf: async (query: string) => (await valuesOf(query))[0],
    labelValues: (selector: string, label: string): Promise<string[]> =>
      ask(`label/${label}/values`, { 'match[]': selector }),
    /** What the two targets serve, as text. */
    pages: () =>
      Promise.all(jobs.map(async (job) => (await fetch(`http://${proxy}${job.metrics_path}`)).text())),
  };
}
