import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { installFromConda } from '../conda.js';
import { surrealBinary } from '../surrealdb.js';
import { aptInstall, onPath } from '../system.js';

const CONDA_PACKAGES = ['kubernetes=1.34.3', 'kubernetes-helm=4.2.0'];

/** Debian's packages, by a command or file that shows each to be there. */
const PACKAGES = {
  etcd: 'etcd-server',
  containerd: 'containerd',
  runc: 'runc',
  '/usr/lib/cni/bridge': 'containernetworking-plugins',
  ip: 'iproute2',
  nft: 'nftables',
  conntrack: 'conntrack',
  openssl: 'openssl',
  gcc: 'gcc',
  'lua5.1': 'lua5.1',
  prometheus: 'prometheus',
  '/usr/lib/postgresql': 'postgresql',
  jlink: 'default-jdk-headless',
  '/usr/lib/rabbitmq/bin/rabbitmq-server': 'rabbitmq-server',
};

/** Installs and builds all that a cluster without Docker takes, and gives the folder to put on the PATH. */
export async function buildTools() {
  const missing = Object.entries(PACKAGES).filter(([sign]) => !existsSync(sign) && !onPath(sign));
  if (missing.length > 0) aptInstall(missing.map(([, name]) => name));
  const [folder] = await Promise.all([installFromConda(...CONDA_PACKAGES), surrealBinary()]);
  return folder;
}

export function capture(command: string, ...args: string[]) {
  return execFileSync(command, args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] }).trim();
}
