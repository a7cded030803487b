import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { ROOT } from '../system.js';
import { apiPath, callApi, getObject } from './api.js';
import { IMAGE } from './images.js';

/** The address at which pods reach servers that the tests start. */
export const HOST = process.env.RIG_HOST!;
export const CHART = join(ROOT, 'charts/rag-operator');
export const OPERATOR_NAMESPACE = 'rag-system';

/** Resolves to the command's output. It rejects with its error output. */
export function run(command: string, args: string[], input?: string) {
  return new Promise<string>((resolve, reject) => {
    // kubectl and Helm are done before they have much garbage to collect.
    const env = { ...process.env, GOGC: '800' };
    const child = execFile(command, args, { cwd: ROOT, env, maxBuffer: 2 ** 28 }, (error, stdout, stderr) =>
      error ? reject(new Error(`${command} ${args.join(' ')}: ${stderr || error.message}`)) : resolve(stdout),
    );
    child.stdin!.on('error', () => {}).end(input);
  });
}

export const kubectl = (...args: string[]) => run('kubectl', args);
export const helm = (...args: string[]) => run('helm', args);

export function apply(items: object[], ...flags: string[]) {
  return run(
    'kubectl',
    ['apply', '-f', '-', ...flags],
    JSON.stringify({ apiVersion: 'v1', kind: 'List', items }),
  );
}

export function buildSecret(namespace: string, name: string, stringData: Record<string, string>) {
  return { apiVersion: 'v1', kind: 'Secret', metadata: { namespace, name }, stringData };
}

/** Installs or upgrades the chart with the rig's image. */
export function installChart(values = {}) {
  const args = [
    'upgrade',
    '--install',
    'rag-operator',
    CHART,
    '-n',
    OPERATOR_NAMESPACE,
    '--create-namespace',
    '--wait',
    '-f',
    '-',
  ];
  return run('helm', args, JSON.stringify({ image: { ...IMAGE, pullPolicy: 'Never' }, ...values }));
}

/** Shorter waits than the defaults, to keep the tests quick. */
export const TEST_VALUES = { resyncSeconds: 3, cleanupTimeoutSeconds: 15 };

export async function getJson(...args: string[]) {
  return JSON.parse(await kubectl('get', ...args, '-o', 'json'));
}

export async function operatorPods() {
  const { items } = await getObject('pods', OPERATOR_NAMESPACE);
  return items.filter(({ metadata, status }) => !metadata.deletionTimestamp && status.phase === 'Running');
}

/** The sum of a metric's series whose labels pass the test. */
export function metricTotal(
  text: string,
  name: string,
  labelsPass = (labels: string) => labels !== undefined,
) {
  const series = [...text.matchAll(new RegExp(`^${name}(\\{.*\\}|) (\\S+)$`, 'gm'))];
  return series
    .filter(([, labels]) => labelsPass(labels))
    .reduce((sum, [, , value]) => sum + Number(value), 0);
}

export const podMetrics = ({ metadata }) =>
  callApi(`${apiPath('pods', metadata.namespace, metadata.name)}:8080/proxy/metrics`);

/** Secrets that have nothing to do with any pipeline, of 20 kB each. */
export async function addUnrelatedSecrets(namespace: string, count: number) {
  const filler = 'x'.repeat(20_000);
  for (let n = 0; n < count; n++) {
    const body = buildSecret(namespace, `unrelated-${n}`, { filler });
    await callApi(apiPath('secret', namespace), { method: 'POST', body });
  }
}
