import { existsSync, readdirSync, statSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { resolve } from 'node:path';
import { type ConnectionState, Surreal, type SurrealEngine } from 'surrealdb';
import { describeError, UserError } from '../../common/errors.js';
import type { StoreEndpoint } from './connection.js';

/** A store in a folder, for one process at a time. The engine keeps that process alive until it calls `exit`. */
export function createEmbeddedEndpoint(folder: string, { create }: { create: boolean }): StoreEndpoint {
  return {
    name: folder,
    callTimeoutMs: 30 * 60_000,
    embedded: true,
    connect: () => connectUnlessTorn(folder, create),
  };
}

/**
 * SurrealKV repairs a log that a crash has torn by replacing the file, and then writes on to the old one, so that all
 * of it is lost. The engine cannot be opened again in this process.
 */
async function connectUnlessTorn(folder: string, create: boolean): Promise<Surreal> {
  const before = findNewestLog(folder);
  const client = await connect(folder, create);
  const after = findNewestLog(folder);
  if (!before || (after && (after.name !== before.name || after.inode === before.inode))) return client;
  await client.close();
  throw new UserError(
    `the store in ${folder} was cut off in a write, and is now mended; run the command again`,
  );
}

function findNewestLog(folder: string): { name: string; inode: bigint } | undefined {
  const logs = resolve(folder, 'wal');
  const name = existsSync(logs)
    ? readdirSync(logs)
        .filter((file) => file.endsWith('.wal'))
        .sort()
        .at(-1)
    : undefined;
  return name === undefined
    ? undefined
    : { name, inode: statSync(resolve(logs, name), { bigint: true }).ino };
}

async function connect(folder: string, create: boolean): Promise<Surreal> {
  const path = resolve(folder);
  if (path.includes('?'))
    throw new UserError(`the embedded engine cannot use a path with "?" in it: ${path}`);
  if (!existsSync(resolve(path, 'manifest'))) {
    if (!create) throw new UserError(`there is no store in ${folder}; make one with ragctl run`);
    if (existsSync(path) && !statSync(path).isDirectory())
      throw new UserError(`${folder} is a file; a store is a folder`);
  }

  const { NodeEngine } = await import('@surrealdb/node').catch(() => {
    throw new UserError('the embedded engine is not installed; install the package @surrealdb/node');
  });
  // The SDK passes the path through a URL, which would turn a space into %20.
  class FolderEngine extends NodeEngine {
    override open(state: ConnectionState): void {
      super.open({
        ...state,
        url: Object.assign(new URL(state.url), { toString: () => `surrealkv://${path}` }),
      });
    }
  }

  const client = new Surreal({
    engines: { surrealkv: (context) => new FolderEngine(context) as unknown as SurrealEngine },
  });
  try {
    await mkdir(path, { recursive: true });
    // A failure to open is only published; `connect` would wait for ever.
    await new Promise((opened, failed) => {
      client.subscribe('error', failed);
      client.connect('surrealkv://store').then(opened, failed);
    });
    await client.use({ namespace: 'rag', database: 'rag' });
    return client;
  } catch (error) {
    const cause = describeError(error);
    if (!/lock/i.test(cause.replaceAll(path, '')))
      throw new UserError(`cannot open the store in ${folder}: ${cause}`);
    throw new UserError(
      `the store in ${folder} is open in another process; stop it, or ask its /v1/search if it serves`,
    );
  }
}
