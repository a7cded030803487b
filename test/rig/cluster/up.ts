// `npm run cluster`: leaves a cluster up with the example running. `npm run cluster -- down` removes it.
import { spawn } from 'node:child_process';
import { existsSync, mkdirSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { postgresBinaries } from '../postgres.js';
import { dockerAnswers, freePort, ROOT, until } from '../system.js';
import { removePodCgroup } from './cgroup.js';
import { startKind, stopKind } from './kind.js';
import { installChart, kubectl, run } from './kubectl.js';
import { spawnInNativeCluster } from './native.js';

const NAME = 'rag-example';
const folder = join(tmpdir(), `${NAME}-${process.getuid?.()}`);
const at = (...parts: string[]) => join(folder, ...parts);
const quoted = (text: string) => `'${text.replaceAll("'", `'\\''`)}'`;
const ragctl = `${quoted(process.execPath)} ${quoted(join(ROOT, 'dist/cli/main.js'))}`;

function wrapper(name: string, script: string) {
  writeFileSync(
    at('bin', name),
    `#!/bin/sh\nexport KUBECONFIG=${quoted(at('kubeconfig'))}\n${script} "$@"\n`,
    { mode: 0o755 },
  );
}

async function upInKind() {
  writeFileSync(at('kind'), '');
  Object.assign(process.env, startKind(NAME, folder));
  await installChart();
  await kubectl('apply', '-f', 'examples/kubernetes/');
  await kubectl('wait', '--for=condition=Ready', 'rag/products', '--timeout=10m');
  const port = await freePort();
  const forward = spawn('kubectl', ['port-forward', 'service/rabbitmq', `${port}:5672`], { stdio: 'ignore' });
  process.env.RAG_RABBITMQ_URL = `amqp://rag:first-try@127.0.0.1:${port}`;
  await until('the catalogue to be sent', () =>
    run(process.execPath, ['examples/catalogue/publish.js']),
  ).finally(() => forward.kill());
  for (const name of ['ragctl', 'kubectl-rag']) wrapper(name, `exec ${ragctl}`);
}

async function upNatively() {
  const log = openSync(at('rig.log'), 'a');
  const example = [process.execPath, '--import', 'tsx', join(ROOT, 'test/rig/cluster/example.ts')];
  const { child, PATH } = await spawnInNativeCluster(folder, example, {
    detached: true,
    stdio: ['ignore', log, log],
  });
  writeFileSync(at('pid'), String(child.pid));
  await until('the example', () => existsSync(at('ready')) || child.exitCode !== null, 900_000);
  if (child.exitCode !== null)
    throw new Error(`the cluster did not start:\n${readFileSync(at('rig.log'), 'utf8')}`);
  child.unref();

  const enter = `PATH=${quoted(at('plugins'))}:${quoted(PATH)} RAG_RABBITMQ_URL=${readFileSync(at('ready'))} exec nsenter --net --target ${child.pid}`;
  const psql = quoted(join(postgresBinaries(), 'psql'));
  const commands = { kubectl: 'kubectl', helm: 'helm', psql, ragctl, 'in-cluster': '' };
  for (const [name, command] of Object.entries(commands)) wrapper(name, `${enter} ${command}`);
  mkdirSync(at('plugins'));
  wrapper('../plugins/kubectl-rag', `exec ${ragctl}`);
}

async function down() {
  if (existsSync(at('kind'))) stopKind(NAME, folder);
  const pid = existsSync(at('pid')) ? readFileSync(at('pid'), 'utf8') : '';
  // The id may since have gone to another process.
  const running = () =>
    pid && existsSync(`/proc/${pid}`) && readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes(folder);
  if (running()) process.kill(Number(pid), 'SIGKILL');
  await until(
    'the cluster to end',
    () => !running() && (removePodCgroup(folder), rmSync(folder, { recursive: true, force: true }), true),
  );
}

await down();
if (process.argv[2] !== 'down') {
  mkdirSync(folder, { mode: 0o711 });
  mkdirSync(at('bin'));
  console.error(
    'Starting a cluster with the example. Once everything is built, that takes about two minutes.',
  );
  await (dockerAnswers() ? upInKind() : upNatively());
  console.log(`The cluster is up. To use it:

  export PATH=${at('bin')}:$PATH KUBECONFIG=${at('kubeconfig')}
  kubectl get rag
  kubectl rag search products "what keeps my feet dry?"

To remove it: npm run cluster -- down`);
}
