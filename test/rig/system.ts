import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, openSync } from 'node:fs';
import { createServer } from 'node:net';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Builds and downloads live outside the checkout, beside the product's own model cache. */
export function cacheFolder(...parts: string[]) {
  const cache =
    process.env.RAG_CACHE_DIR ??
    join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'rag-operator');
  mkdirSync(join(cache, ...parts), { recursive: true });
  return join(cache, ...parts);
}

export function onPath(command: string) {
  return spawnSync('sh', ['-c', 'command -v "$0"', command], { encoding: 'utf8' }).stdout.trim() || undefined;
}

export function dockerAnswers() {
  return spawnSync('docker', ['info'], { stdio: 'ignore', timeout: 15_000 }).status === 0;
}

export function aptInstall(packages: string[]) {
  if (!onPath('apt-get'))
    throw new Error(`the tests need ${packages.join(', ')}; install that, or start Docker`);
  console.error(`Installing Debian's ${packages.join(', ')} with apt-get, for the tests.`);
  const asRoot = process.getuid?.() === 0 ? [] : ['sudo'];
  for (const step of [['update'], ['install', '--yes', '--no-install-recommends', ...packages]]) {
    const [command, ...args] = [
      ...asRoot,
      // Suites run side by side, and apt fails where it could wait for its lock.
      ...['flock', '/var/lib/apt'],
      'env',
      'DEBIAN_FRONTEND=noninteractive',
      'apt-get',
      '-qq',
      ...step,
    ];
    execFileSync(command, args, { stdio: ['inherit', 'ignore', 'inherit'] });
  }
}

// Each running server has a listener for the exit.
process.setMaxListeners(0);

const givenPorts = new Set<number>();

/** Never the same twice, since the system would give again one that its server has not bound yet. */
export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as { port: number };
  await new Promise((resolve) => server.close(resolve));
  if (givenPorts.has(port)) return freePort();
  givenPorts.add(port);
  return port;
}

/** Polls until `check` returns something truthy without throwing. A costly check is made less often. */
export async function until<T>(what: string, check: () => T | Promise<T>, timeoutMs = 60_000) {
  const deadline = Date.now() + timeoutMs;
  for (let cause; ;) {
    const start = Date.now();
    try {
      const result = await check();
      if (result) return result;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}`, { cause });
    await sleep(Math.min(1000, Math.max(100, 2 * (Date.now() - start))));
  }
}

/** A server process with its output in a file. `stop` ends that process and no other. */
export function daemon(command: string, args: string[], logFile: string, env = {}, options = {}) {
  const log = openSync(logFile, 'a');
  const child = spawn(command, args, {
    stdio: ['ignore', log, log],
    env: { ...process.env, ...env },
    ...options,
  });
  const exited = once(child, 'exit');
  const onExit = () => child.kill();
  process.on('exit', onExit);
  return {
    pid: child.pid,
    running: () => child.exitCode === null && child.signalCode === null,
    async stop(signal: NodeJS.Signals = 'SIGTERM') {
      process.off('exit', onExit);
      child.kill(signal);
      await exited;
    },
  };
}

/** A server in Docker. `ports` is as for `docker run --publish`. */
export function container(image: string, ports: string, env: Record<string, string>, args: string[] = []) {
  const docker = (...words: string[]) => execFileSync('docker', words, { encoding: 'utf8' }).trim();
  console.error(`Starting ${image} in Docker, for the tests.`);
  const variables = Object.entries(env).flatMap((pair) => ['--env', pair.join('=')]);
  const id = docker('create', '--user', 'root', '--publish', ports, ...variables, image, ...args);
  return {
    start: () => void docker('start', id),
    halt: async () => void docker('stop', id),
    kill: async () => void docker('kill', id),
    exec: async (...command: string[]) => docker('exec', id, ...command),
    log: () => docker('logs', id),
    remove: async () => void docker('rm', '--force', '--volumes', id),
  };
}
