import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { daemon, ROOT, until } from '../../test/rig/system.js';
import { defer } from './scope.js';

export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'rag-bench-'));
  defer(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Node's arguments for a file of this folder. */
export const script = (name: string) => ['--import', 'tsx', join(ROOT, 'bench/indexing', name)];

/** A Node process for the length of the scope. It resolves once `isReady` does to true. */
export async function startNode(args: string[], env, isReady: () => Promise<boolean>) {
  const log = join(tempFolder(), 'log');
  const child = daemon(process.execPath, args, log, env, { cwd: ROOT });
  defer(child.stop);
  const failure = (what: string) => new Error(`${args.join(' ')} ${what}:\n${readFileSync(log, 'utf8')}`);
  await until('a process', async () => !child.running() || (await isReady())).catch(() => {
    throw failure('did not get ready');
  });
  if (!child.running()) throw failure('ended');
  return { ...child, failure };
}
