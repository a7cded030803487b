import { copyFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build, cached } from './build.js';
import { container, daemon, dockerAnswers, freePort, ROOT, until } from './system.js';

const VERSION = '3.3.5';

/** The server, compiled from its crate. That takes about half an hour on two cores. */
export async function surrealBinary() {
  const folder = await cached(`surrealdb-${VERSION}-release`, async (draft) => {
    const target = join(draft, 'scratch');
    await build('cargo', ['build', '--release', '--locked', '--target-dir', target], {
      cwd: join(ROOT, 'test/rig/surrealdb-server'),
    });
    copyFileSync(join(target, 'release/surreal'), join(draft, 'surreal'));
  });
  return join(folder, 'surreal');
}

/** A server of its own, on disk: in Docker if that answers, else compiled. `access` is what `serverEndpoint` takes. */
export async function startSurrealDB({ host = '127.0.0.1' } = {}) {
  const port = await freePort();
  const credentials = { username: 'root', password: 'store-password' };
  const env = { SURREAL_USER: credentials.username, SURREAL_PASS: credentials.password };
  const server = dockerAnswers()
    ? container(`surrealdb/surrealdb:v${VERSION}`, `${host}:${port}:8000`, env, [
        'start',
        '--bind',
        '0.0.0.0:8000',
        'surrealkv:///data',
      ])
    : await compiled(`${host}:${port}`, env);

  async function start() {
    server.start();
    await until('SurrealDB', async () => (await fetch(`http://${host}:${port}/health`)).ok);
    // After it has mended its log, only a clean stop keeps what SurrealKV commits: see docs/operations.md.
    if (await server.stopIfMended?.()) await start();
  }
  await start();
  const access = {
    url: `ws://${host}:${port}`,
    namespace: 'tests',
    database: 'tests',
    authLevel: 'root',
    credentials,
  };
  return { access, start, kill: server.kill, stop: server.remove };
}

async function compiled(address: string, env) {
  const binary = await surrealBinary();
  const folder = mkdtempSync(join(tmpdir(), 'rag-surrealdb-'));
  const args = ['start', '--bind', address, '--no-banner', `surrealkv://${folder}/data`];
  const log = join(folder, 'server.log');
  let server;
  let repairs = 0;
  return {
    start: () => void (server = daemon(binary, args, log, env)),
    kill: () => server.stop('SIGKILL'),
    async stopIfMended() {
      const before = repairs;
      repairs = readFileSync(log, 'utf8').split('Successfully repaired WAL').length - 1;
      if (repairs > before) await server.stop();
      return repairs > before;
    },
    async remove() {
      await server.stop('SIGKILL');
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
