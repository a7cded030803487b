import { spawn } from 'node:child_process';
import { delimiter, join } from 'node:path';
import { standInFolder } from '../debezium.js';
import { localModel } from '../model.js';
import { postgres18Binaries } from '../postgres.js';
import { ROOT } from '../system.js';
import { buildImages } from './images.js';
import { buildTools } from './tools.js';

/** Starts a cluster that needs no Docker, and runs a command in it. No route leads out of its network. */
export async function spawnInNativeCluster(folder: string, command: string[], options = {}) {
  if (process.getuid?.() !== 0)
    throw new Error('without a Docker engine, the test cluster needs Linux and root');
  const PATH = [await buildTools(), process.env.PATH].join(delimiter);
  await localModel();
  await postgres18Binaries();
  const job = JSON.stringify({ folder, images: buildImages(folder, await standInFolder()), command });

  // The shell is process 1 there, and reaps the containers' orphans. A private /run keeps their sockets off the machine.
  const init = ['bash', '-c', 'mount -t tmpfs tmpfs /run && "$@"; exit $?', 'init'];
  const inside = [process.execPath, '--import', 'tsx', join(ROOT, 'test/rig/cluster/inside.ts'), job];
  const namespaces = ['--net', '--mount', '--pid', '--fork', '--kill-child', '--mount-proc'];
  const child = spawn('unshare', [...namespaces, ...init, ...inside], {
    cwd: ROOT,
    env: { ...process.env, PATH },
    ...options,
  });
  return { child, PATH };
}
