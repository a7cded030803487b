import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { CHART, run } from '../../rig/cluster/kubectl.js';
import { rendered } from '../../rig/prometheus.js';
import { ROOT } from '../../rig/system.js';
import { tempFolder } from '../../support/pipeline.js';

const read = (...path: string[]) => readFileSync(join(...path), 'utf8');
const listRules = ({ groups }) => groups.flatMap(({ rules }) => rules);
const listNames = (file) => listRules(file).map(({ alert }) => alert);

const PLAIN = parse(read(CHART, 'files/alerts.yaml'));
const NAMES = listNames(PLAIN);
const CASES = read(ROOT, 'test/e2e/operator/alerts.cases.yaml');

async function prometheusRule(settings = {}) {
  const [rule] = await rendered('PrometheusRule', { prometheusRule: { enabled: true, ...settings } });
  return rule;
}

test('the chart renders the plain rule file, which promtool accepts and which passes its cases', async () => {
  const { spec } = await prometheusRule();
  expect(spec).toEqual(PLAIN);

  const folder = tempFolder();
  const [rules, cases] = [join(folder, 'rules.yaml'), join(folder, 'cases.yaml')];
  writeFileSync(rules, stringify(spec));
  writeFileSync(cases, CASES);
  expect(await run('promtool', ['check', 'rules', '--lint-fatal', rules])).toContain(
    `${NAMES.length} rules found`,
  );
  expect(await run('promtool', ['test', 'rules', cases])).toContain('SUCCESS');
});

test('every alert has a case that fires and one that does not', () => {
  const checks = parse(CASES).tests.flatMap((one) => one.alert_rule_test);
  const covered = checks.map(
    ({ alertname, exp_alerts }) => `${alertname} ${exp_alerts.length > 0 ? 'fires' : 'is quiet'}`,
  );
  expect(new Set(covered)).toEqual(new Set(NAMES.flatMap((name) => [`${name} fires`, `${name} is quiet`])));
});

test('every alert links to a runbook entry, and every entry has an alert', async () => {
  const [, runbook] = read(ROOT, 'docs/monitoring.md').split('\n## Runbook\n');
  const headings = [...runbook.matchAll(/^### (.+)/gm)].map(([, heading]) => heading);
  expect(headings).toEqual(NAMES);

  const runbookUrl = 'https://docs.example/monitoring.md';
  const { spec } = await prometheusRule({ runbookUrl });
  expect(listRules(spec).map(({ annotations }) => annotations.runbook_url)).toEqual(
    headings.map((heading) => `${runbookUrl}#${heading.toLowerCase()}`),
  );
});

test('alerts are disabled by name, an emptied group goes, and an unknown name is refused', async () => {
  const disabled = ['RagOperatorHasNoLeader', 'RagReconcileErrors', 'RagDeadLetters'];
  const { spec } = await prometheusRule({ disabled });
  expect(listNames(spec)).toEqual(NAMES.filter((name) => !disabled.includes(name)));
  expect(spec.groups.map(({ name }) => name)).toEqual(['rag-pipelines']);
  expect((await prometheusRule({ disabled: NAMES })).spec).toEqual({ groups: [] });
  await expect(prometheusRule({ disabled: ['RagDeadLetter'] })).rejects.toThrow(
    'RagDeadLetter is not one of',
  );
});

test('the rules and the dashboard are off by default, and carry the labels that are given', async () => {
  expect([await rendered('PrometheusRule', {}), await rendered('ConfigMap', {})]).toEqual([[], []]);

  const labels = { release: 'monitoring' };
  expect((await prometheusRule({ labels })).metadata.labels).toMatchObject(labels);
  const [{ metadata, data }] = await rendered('ConfigMap', { dashboard: { enabled: true, labels } });
  expect(metadata.labels).toMatchObject({ ...labels, grafana_dashboard: '1' });
  expect(data).toEqual({ 'rag-operator.json': read(CHART, 'files/dashboard.json') });
});
