import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { cacheFolder } from './system.js';

/**
 * The cache's folder of that name. `fill` makes it the first time, and it appears whole or not at all.
 * Two processes must not fill one folder at once, so `prepare.ts` builds what suites share.
 */
export async function cached(name: string, fill: (folder: string) => Promise<void>) {
  const folder = join(cacheFolder(), name);
  if (existsSync(folder)) return folder;
  console.error(`Building ${name} into ${folder}. This happens once.`);
  const draft = `${folder}.part`;
  mkdirSync(draft, { recursive: true });
  await fill(draft);
  renameSync(draft, folder);
  rmSync(join(folder, 'scratch'), { recursive: true, force: true });
  return folder;
}

/** Runs a long command, and shows its output only if it fails. */
export async function build(command: string, args: string[], options = {}) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  let output = '';
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (text) => (output = (output + text).slice(-8000)));
  const [status] = await once(child, 'close');
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed:\n${output}`);
}
