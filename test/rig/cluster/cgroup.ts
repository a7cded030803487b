// With cgroup v1, containerd puts all pods in one group, which the kernel weighs as one thread. On a busy machine they
// would starve. So each cluster has a group of its own for them, named after its folder.
import { existsSync, mkdirSync, readdirSync, rmdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';

const MOUNTS = '/sys/fs/cgroup';
/** The weight of four threads. */
const POD_SHARES = 4096;

const isV1 = () => existsSync(join(MOUNTS, 'cpu/cpu.shares'));

const subfolders = (path: string) =>
  readdirSync(path, { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => join(path, name));

const groupPaths = (folder: string) =>
  isV1() ? subfolders(MOUNTS).map((mount) => join(mount, basename(folder))) : [];

/** Gives the kubelet's settings for using the group. */
export function createPodCgroup(folder: string) {
  if (!isV1()) return { cgroupsPerQOS: false };
  for (const path of groupPaths(folder)) mkdirSync(path, { recursive: true });
  writeFileSync(join(MOUNTS, 'cpu', basename(folder), 'cpu.shares'), String(POD_SHARES));
  return { cgroupsPerQOS: true, cgroupRoot: `/${basename(folder)}` };
}

function removeGroup(path: string) {
  subfolders(path).forEach(removeGroup);
  rmdirSync(path);
}

/** Throws while a pod's process has yet to end. */
export function removePodCgroup(folder: string) {
  groupPaths(folder).filter(existsSync).forEach(removeGroup);
}
