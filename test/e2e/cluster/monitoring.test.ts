import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from '../../rig/cluster/kubectl.js';
import { rendered, startPrometheus } from '../../rig/prometheus.js';
import { ROOT, until } from '../../rig/system.js';
import { rows, scenario } from '../../support/cluster.js';
import { change } from '../../support/messages.js';

const metricsIn = (text: string) => [...new Set(text.match(/\brag_\w+/g))].sort();

/** A pipeline with a budget, and a generation that awaits promotion, so that every series but PostgreSQL's can exist. */
async function rebuiltPipeline() {
  const world = await scenario({
    document: { template: '{{title}}' },
    embedding: { limits: { tokensPerDay: 1_000_000 } },
    generations: { promotion: 'Manual' },
  });
  await world.start();
  await world.queue.publish(rows(0, 3));
  await world.shows({ documents: 3, backlog: 0 });
  await world.edit({ embedding: { model: 'codestral-embed' } });
  await world.condition('GenerationReady', 'AwaitingPromotion');
  await world.condition('RuntimeReady', 'Available');
  // A pod that is ending could still take messages, and its counts would go with it.
  await until('the old pod to end', async () => (await world.get('pods')).items.length === 1);
  return world;
}

/** An insert, an update that leaves the text alone, a dead letter, and a search in each mode. */
async function work({ queue, shows, ragctl }, round: number) {
  const row = { id: 100 + round, title: `kettle ${round}` };
  const now = () => ({ source: { ts_ms: Date.now() } });
  await queue.publish([change('c', 20, { ...row, stock: 1 }, now())]);
  await shows({ documents: 3 + round, backlog: 0 });
  await queue.publish([
    change('u', 30, { ...row, stock: 2 }, now()),
    { routingKey: 'shop.public.items', body: 'poison' },
  ]);
  await shows({ deadLetters: round, backlog: 0 });
  for (const mode of ['hybrid', 'keyword', 'vector'])
    expect(await ragctl('search', 'kettle', '--mode', mode)).toMatchObject({ status: 0 });
}

test('every query of the dashboard has an answer, and the alerts and the manual name real metrics', async () => {
  const world = await rebuiltPipeline();
  const { valueOf, valuesOf, labelValues, pages } = await startPrometheus(world.namespace);
  // A rate needs a series to grow after its first scrape.
  for (const round of [1, 2]) {
    await work(world, round);
    await until(
      'a scrape',
      async () => (await valueOf('sum(rag_search_duration_seconds_count)')) === 3 * round,
    );
  }

  const [{ data }] = await rendered('ConfigMap', { dashboard: { enabled: true } });
  const { templating, panels } = JSON.parse(data['rag-operator.json']);
  const chosen = { namespace: world.namespace, pipeline: 'items', __rate_interval: '10m' };
  const filled = (query: string) =>
    query.replace(/\$(\w+)/g, (_, name) => chosen[name] ?? expect.unreachable(`$${name} is not a variable`));

  const offered = {};
  for (const { name, query } of templating.list.filter(({ type }) => type === 'query')) {
    const [, selector, label] = /^label_values\((.+), (\w+)\)$/.exec(filled(query));
    offered[name] = await labelValues(selector, label);
  }
  expect(offered).toEqual({ namespace: expect.arrayContaining([world.namespace]), pipeline: ['items'] });

  const queries = panels
    .filter(({ type }) => type !== 'row')
    .flatMap(({ targets }) => targets.map(({ expr }) => filled(expr)));
  async function unanswered() {
    const answers = await Promise.all(queries.map(valuesOf));
    // A quantile of nothing is NaN, which Grafana leaves blank.
    return queries.filter((_, index) => !answers[index].some(Number.isFinite));
  }
  await expect.poll(unanswered, { timeout: 60_000, interval: 1000 }).toEqual([]);

  // Slot lag and verify need a PostgreSQL source, so they have no series here. That they are declared is checked below.
  const [{ spec }] = await rendered('PrometheusRule', { prometheusRule: { enabled: true } });
  const alerts = spec.groups.flatMap(({ rules }) => rules.map(({ expr }) => expr));
  const withoutSeries = [];
  for (const name of metricsIn(alerts.join())) {
    const own = `${name}{pipeline_namespace=~"${world.namespace}|"}`;
    if ((await valuesOf(own)).length === 0) withoutSeries.push(name);
  }
  expect(withoutSeries).toEqual([
    'rag_pipeline_slot_lag_bytes',
    'rag_pipeline_verify_next_timestamp_seconds',
    'rag_pipeline_verify_remaining_documents',
    'rag_pipeline_verify_repaired_documents',
  ]);

  const served = await pages();
  const declared = metricsIn(served.flatMap((page) => page.match(/^# TYPE \S+/gm)).join());
  const used = metricsIn([...alerts, ...queries].join()).map((name) => name.replace(/_bucket$/, ''));
  expect(used.filter((name) => !declared.includes(name))).toEqual([]);
  const manual = readFileSync(join(ROOT, 'docs/monitoring.md'), 'utf8');
  expect(metricsIn(manual.match(/^\| `rag_[^|]+/gm).join())).toEqual(declared);

  // Node's own metrics come from prom-client, and some of their names break promtool's rules.
  for (const page of served) {
    const own = page.match(/^(# (HELP|TYPE) )?rag_.*/gm).join('\n');
    await expect(run('promtool', ['check', 'metrics'], `${own}\n`)).resolves.toBe('');
  }
});
