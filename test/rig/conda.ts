import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from './build.js';
import { cacheFolder, onPath } from './system.js';

/**
 * The folder of the commands of some conda-forge packages, each given as `name=version`. They are installed the first
 * time, by one process at once. They cannot be moved afterwards, and root starts servers as nobody, so root's are kept
 * where every user can read them.
 */
export async function installFromConda(...packages: string[]) {
  const parent = process.getuid?.() === 0 ? '/var/cache/rag-operator' : cacheFolder();
  const folder = join(parent, packages.join('+').replaceAll('=', '-'));
  const complete = join(folder, 'complete');
  if (!existsSync(complete)) {
    if (!onPath('micromamba'))
      throw new Error(`the tests need micromamba, to install ${packages.join(', ')}`);
    console.error(`Installing conda-forge's ${packages.join(', ')} into ${folder}. This happens once.`);
    rmSync(folder, { recursive: true, force: true });
    const channel = ['--override-channels', '--channel', 'conda-forge'];
    await build('micromamba', ['create', '--yes', '--prefix', folder, ...channel, ...packages]);
    writeFileSync(complete, '');
  }
  return join(folder, 'bin');
}
