import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { daemon, until } from '../system.js';
import { callApi } from './api.js';
import { createPodCgroup } from './cgroup.js';
import { PAUSE_IMAGE } from './images.js';
import { capture } from './tools.js';

/** The node's address, at which pods reach the tests' servers too. It exists only in the rig's network namespace. */
export const NODE_ADDRESS = '10.244.0.1';
const POD_NETWORK = '10.244.0.0/24';

// The kubelet insists on these values, and would set them for the whole machine.
const KERNEL_SETTINGS = {
  'vm/overcommit_memory': 1,
  'vm/panic_on_oom': 0,
  'kernel/panic': 10,
  'kernel/panic_on_oops': 1,
  'kernel/keys/root_maxkeys': 1_000_000,
  'kernel/keys/root_maxbytes': 25_000_000,
};

// Go's collector would otherwise take much of the CPU that these programs use.
const GO_SETTINGS = { GOGC: '400' };

// The operator exits if it cannot renew its Lease for ten seconds, so on a busy machine these go first.
const URGENT = ['etcd', 'kube-apiserver'];

/**
 * Starts a one-node Kubernetes, and points `KUBECONFIG` at it. The caller must be root, in network, mount and process
 * namespaces of its own.
 */
export async function startNode(folder: string, images: string[]) {
  const at = (...parts: string[]) => join(folder, ...parts);
  function write(name: string, content) {
    writeFileSync(at(name), typeof content === 'string' ? content : JSON.stringify(content));
    return at(name);
  }
  function start(command: string, flags) {
    const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
    const niceness = URGENT.includes(command) ? '-5' : '0';
    daemon('nice', ['-n', niceness, command, ...args], at('logs', `${command}.log`), GO_SETTINGS);
  }
  for (const name of ['logs', 'cni']) mkdirSync(at(name));

  capture('mount', '--bind', folder, folder);
  capture('mount', '--make-rshared', folder);
  for (const [name, value] of Object.entries(KERNEL_SETTINGS)) {
    capture('mount', '--bind', write(name.replaceAll('/', '.'), `${value}\n`), `/proc/sys/${name}`);
  }
  for (const step of [
    'link set lo up',
    'link add cni0 type bridge',
    `address add ${NODE_ADDRESS}/24 dev cni0`,
    'link set cni0 up',
  ]) {
    capture('ip', ...step.split(' '));
  }

  const token = randomBytes(16).toString('hex');
  const authority = at('certs/apiserver.crt');
  const kubeconfig = write('kubeconfig', {
    apiVersion: 'v1',
    kind: 'Config',
    'current-context': 'rig',
    contexts: [{ name: 'rig', context: { cluster: 'rig', user: 'admin' } }],
    clusters: [
      {
        name: 'rig',
        cluster: { server: `https://${NODE_ADDRESS}:6443`, 'certificate-authority': authority },
      },
    ],
    users: [{ name: 'admin', user: { token } }],
  });
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const signingKey = write('accounts.key', privateKey.export({ type: 'pkcs1', format: 'pem' }));

  // The one member has no peer to send heartbeats to, and its data does not outlive the run.
  start('etcd', {
    'data-dir': at('etcd'),
    'unsafe-no-fsync': true,
    'heartbeat-interval': 500,
    'election-timeout': 2500,
  });
  start('kube-apiserver', {
    'etcd-servers': 'http://127.0.0.1:2379',
    'cert-dir': at('certs'),
    'advertise-address': NODE_ADDRESS,
    'service-cluster-ip-range': '10.96.0.0/22',
    'token-auth-file': write('tokens.csv', `${token},admin,1,system:masters\n`),
    'authorization-mode': 'RBAC',
    'enable-admission-plugins': 'OwnerReferencesPermissionEnforcement',
    'feature-gates': 'MutatingAdmissionPolicy=true',
    'runtime-config': 'admissionregistration.k8s.io/v1beta1=true',
    'service-account-issuer': 'https://kubernetes.default.svc',
    'service-account-key-file': signingKey,
    'service-account-signing-key-file': signingKey,
    'kubelet-preferred-address-types': 'InternalIP',
    'enable-priority-and-fairness': false,
  });

  const socket = at('containerd.sock');
  const ipam = {
    type: 'host-local',
    dataDir: at('ipam'),
    subnet: POD_NETWORK,
    routes: [{ dst: '0.0.0.0/0' }],
  };
  write('cni/rig.conflist', {
    cniVersion: '1.0.0',
    name: 'rig',
    plugins: [{ type: 'bridge', bridge: 'cni0', isGateway: true, hairpinMode: true, ipam }],
  });
  const containerd = [
    'version = 2',
    `root = "${at('containers')}"`,
    `state = "${at('container-state')}"`,
    `grpc.address = "${socket}"`,
    '[plugins."io.containerd.grpc.v1.cri"]',
    `sandbox_image = "${PAUSE_IMAGE}"`,
    'restrict_oom_score_adj = true',
    'netns_mounts_under_state_dir = true',
    'cni.bin_dir = "/usr/lib/cni"',
    `cni.conf_dir = "${at('cni')}"`,
  ];
  start('containerd', { config: write('containerd.toml', containerd.join('\n')) });
  const ctr = (...args: string[]) => capture('ctr', '--address', socket, '--namespace', 'k8s.io', ...args);
  await until('containerd', () => ctr('version'));
  for (const image of images) ctr('images', 'import', image);

  process.env.KUBECONFIG = kubeconfig;
  await until('the API server', () => existsSync(at('certs/apiserver.key')) && callApi('/readyz'), 180_000);
  start('kube-controller-manager', {
    kubeconfig,
    'leader-elect': false,
    'service-account-private-key-file': signingKey,
    'root-ca-file': authority,
    // Deleting a namespace takes calls for every kind.
    'kube-api-qps': 200,
    'kube-api-burst': 400,
  });
  start('kube-scheduler', { kubeconfig, 'leader-elect': false });
  start('kube-proxy', {
    kubeconfig,
    'hostname-override': 'node',
    'proxy-mode': 'nftables',
    'cluster-cidr': POD_NETWORK,
    // Zero leaves the machine's own settings alone.
    'conntrack-max-per-core': 0,
    'conntrack-tcp-timeout-established': 0,
    'conntrack-tcp-timeout-close-wait': 0,
  });
  const config = write('kubelet.json', {
    apiVersion: 'kubelet.config.k8s.io/v1beta1',
    kind: 'KubeletConfiguration',
    containerRuntimeEndpoint: `unix://${socket}`,
    podLogsDir: at('pod-logs'),
    resolvConf: '',
    cgroupDriver: 'cgroupfs',
    ...createPodCgroup(folder),
    enforceNodeAllocatable: [],
    failCgroupV1: false,
    failSwapOn: false,
    // Otherwise it keeps measuring each container's files.
    localStorageCapacityIsolation: false,
    imageGCHighThresholdPercent: 100,
    evictionHard: { 'nodefs.available': '0%', 'imagefs.available': '0%' },
    authentication: { anonymous: { enabled: true }, webhook: { enabled: false } },
    authorization: { mode: 'AlwaysAllow' },
  });
  start('kubelet', {
    config,
    kubeconfig,
    'root-dir': at('kubelet'),
    'cert-dir': at('kubelet-certs'),
    'hostname-override': 'node',
    'node-ip': NODE_ADDRESS,
    'housekeeping-interval': '1m',
  });
  async function isNodeReady() {
    const { status } = JSON.parse(await callApi('/api/v1/nodes/node'));
    return status.conditions.some((one) => one.type === 'Ready' && one.status === 'True');
  }
  await until('the node', isNodeReady, 180_000);
}
