// Runs a command against a new cluster, and removes the cluster afterwards.
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { standInFolder } from '../debezium.js';
import { aptInstall, dockerAnswers, onPath, until } from '../system.js';
import { removePodCgroup } from './cgroup.js';
import { loadStandIn, startKind, stopKind } from './kind.js';
import { spawnInNativeCluster } from './native.js';

const command = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), 'rag-cluster-'));
let status: number;

if (dockerAnswers()) {
  if (!onPath('prometheus')) aptInstall(['prometheus']);
  const name = `rag-test-${process.pid}`;
  try {
    const env = { ...process.env, ...startKind(name, folder) };
    loadStandIn(name, await standInFolder());
    status = spawnSync(command[0], command.slice(1), { stdio: 'inherit', env }).status ?? 1;
  } finally {
    stopKind(name, folder);
  }
} else {
  const { child } = await spawnInNativeCluster(folder, command, { stdio: 'inherit' });
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => child.kill('SIGKILL'));
  status = (await once(child, 'exit'))[0] ?? 1;
  await until('the pods to end', () => (removePodCgroup(folder), true));
}

if (status === 0) rmSync(folder, { recursive: true, force: true });
else console.error(`The cluster's logs are kept in ${folder}.`);
process.exit(status);
