// Builds the package. npm runs this in a clone: after `npm ci`, and in the one that it makes of a git URL.
// A tarball is built already, so `prepack` leaves this script out of it, and npm has none to ask its user about.
import {
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  unlinkSync,
} from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BUNDLED_PACKAGES } from './bundled-packages.js';
import { withLockedPackages } from './locked-packages.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const { name, bundleDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

/**
 * To build a git URL, npm runs `npm install` in a temporary clone, and lets it inherit `--global`. That one installs no
 * dependencies, and replaces the folder that the package is about to be unpacked into by a link to the clone.
 *
 * Putting an empty folder back loses nothing only because the package has `bundleDependencies`: npm unpacks such a
 * package before its dependencies, and any other at the same time as them.
 */
function undoGlobalLink() {
  const prefix = process.env.npm_config_global_prefix;
  if (!prefix || !basename(process.cwd()).startsWith('git-clone')) return;
  const target = join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules', name);
  if (!existsSync(target) || !lstatSync(target).isSymbolicLink()) return;
  if (realpathSync(target) !== realpathSync('.')) return;
  unlinkSync(target);
  mkdirSync(target);
}

/** The compiler and the bundled packages, where npm has installed nothing. */
function installBuildPackages() {
  if (existsSync('node_modules/esbuild')) return;
  withLockedPackages('.', ['esbuild', ...BUNDLED_PACKAGES, ...bundleDependencies], (packages) => {
    for (const entry of readdirSync(packages).filter((one) => !one.startsWith('.')))
      renameSync(join(packages, entry), join('node_modules', entry));
  });
}

undoGlobalLink();
installBuildPackages();
await import('./build.js');
