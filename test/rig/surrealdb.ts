import { copyFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build, cached } from './build.js';
import { daemon, freePort, ROOT, until } from './system.js';

const VERSION = '3.3.5';

/** The server, compiled from its crate. That takes about half an hour on two cores. */
export async function surrealBinary() {
  const folder = await cached(`surrealdb-${VERSION}`, async (draft) => {
    const target = join(draft, 'scratch');
    await build('cargo', ['build', '--release', '--locked', '--target-dir', target], {
      cwd: join(ROOT, 'test/rig/surrealdb-server'),
    });
    copyFileSync(join(target, 'release/surreal'), join(draft, 'surreal'));
  });
  return join(folder, 'surreal');
}

/** A server of its own, on disk. `access` is what `serverEndpoint` takes. */
export async function startSurrealDB({ host = '127.0.0.1', flags = [] as string[] } = {}) {
  const [binary, port] = [await surrealBinary(), await freePort()];
  const folder = mkdtempSync(join(tmpdir(), 'rag-surrealdb-'));
  const credentials = { username: 'root', password: 'store-password' };
  const args = ['start', '--bind', `${host}:${port}`, '--no-banner', ...flags, `surrealkv://${folder}/data`];
  let server;

  async function start() {
    server = daemon(binary, args, join(folder, 'server.log'), {
      SURREAL_USER: credentials.username,
      SURREAL_PASS: credentials.password,
    });
    await until('SurrealDB', async () => (await fetch(`http://${host}:${port}/health`)).ok);
  }
  await start();

  return {
    access: {
      url: `ws://${host}:${port}`,
      namespace: 'tests',
      database: 'tests',
      authLevel: 'root',
      credentials,
    },
    start,
    kill: () => server.stop('SIGKILL'),
    async stop() {
      await server.stop('SIGKILL');
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
