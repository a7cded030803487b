import { execFileSync } from 'node:child_process';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { build, cached } from '../build.js';
import { surrealBinary } from '../surrealdb.js';
import { aptInstall, onPath, ROOT } from '../system.js';

const KUBERNETES = '1.37.2';
const HELM = '4.3.2';
const COMPONENTS = [
  'kube-apiserver',
  'kube-controller-manager',
  'kube-scheduler',
  'kubelet',
  'kube-proxy',
  'kubectl',
];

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
  prometheus: 'prometheus',
  '/usr/lib/postgresql': 'postgresql',
  jlink: 'default-jdk-headless',
  '/usr/lib/rabbitmq/bin/rabbitmq-server': 'rabbitmq-server',
};

/** Builds the module in `test/rig/cluster/NAME`, whose go.sum pins every source. */
function goBuild(name: string, version: string, packages: string[], variables: Record<string, string>) {
  return cached(`${name}-${version}`, async (draft) => {
    const cwd = join(draft, 'scratch');
    cpSync(join(ROOT, 'test/rig/cluster', name), cwd, { recursive: true });
    const flags = ['-s', '-w', ...Object.entries(variables).map((pair) => `-X ${pair.join('=')}`)].join(' ');
    const env = { ...process.env, CGO_ENABLED: '0' };
    await build(
      'go',
      ['build', '-mod=mod', '-buildvcs=false', '-ldflags', flags, '-o', `${draft}/`, ...packages],
      { cwd, env },
    );
  });
}

async function goTools() {
  const [major, minor] = KUBERNETES.split('.');
  const version = Object.entries({ gitVersion: `v${KUBERNETES}`, gitMajor: major, gitMinor: minor });
  const variables = Object.fromEntries(
    version.map(([name, value]) => [`k8s.io/component-base/version.${name}`, value]),
  );
  return [
    await goBuild(
      'kubernetes',
      KUBERNETES,
      COMPONENTS.map((name) => `k8s.io/kubernetes/cmd/${name}`),
      variables,
    ),
    await goBuild('helm', HELM, ['helm.sh/helm/v4/cmd/helm'], {}),
  ];
}

/** Installs and builds all that a cluster without Docker takes, and gives the folders to put on the PATH. */
export async function buildTools() {
  const missing = Object.entries(PACKAGES).filter(([sign]) => !existsSync(sign) && !onPath(sign));
  if (missing.length > 0) aptInstall(missing.map(([, name]) => name));
  const [folders] = await Promise.all([goTools(), surrealBinary()]);
  return folders;
}

export function capture(command: string, ...args: string[]) {
  return execFileSync(command, args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] }).trim();
}
