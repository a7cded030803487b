import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { digest } from '../../src/common/digest.js';
import { build, cached } from './build.js';
import { aptInstall } from './system.js';

/** A Python with these requirements, in an environment that is made once for each `version`. */
export async function pythonWith(name: string, version: string, requirements: string[]) {
  const folder = await cached(`python-${name}-${version}`, async (draft) => {
    if (spawnSync('python3', ['-c', 'import ensurepip']).status !== 0) aptInstall(['python3-venv']);
    await build('python3', ['-m', 'venv', draft]);
    await build(join(draft, 'bin/python'), ['-m', 'pip', 'install', ...requirements]);
  });
  return join(folder, 'bin/python');
}

export const versionOfFile = (path: string) => digest(readFileSync(path, 'utf8')).slice(0, 8);
