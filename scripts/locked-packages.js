import { execSync } from 'node:child_process';
import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

// npm hands its settings to its scripts. These are about the install that runs the script, not about this one.
const OUTER_SETTINGS = /^npm_config_(global|location|allow_scripts|dry_run|package_lock_only)$/i;

/**
 * Installs some of a project's packages as its lock file has them, and runs none of their scripts. `use` is given their
 * node_modules, which is removed afterwards.
 */
export function withLockedPackages(project, names, use) {
  const lockFile = join(project, 'package-lock.json');
  const { packages } = JSON.parse(readFileSync(lockFile, 'utf8'));
  const dependencies = Object.fromEntries(
    names.map((name) => [name, packages[`node_modules/${name}`].version]),
  );
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !OUTER_SETTINGS.test(name)));

  // Not in the system's temporary folder, which may be small.
  mkdirSync('node_modules', { recursive: true });
  const folder = mkdtempSync('node_modules/.locked-');
  try {
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ dependencies }));
    copyFileSync(lockFile, join(folder, 'package-lock.json'));
    // Without --force, npm refuses a package on a system that it does not list, though its files are only copied.
    const flags = '--ignore-scripts --force --include=optional --prefer-offline --no-audit';
    execSync(`npm ci ${flags}`, { cwd: folder, env, stdio: 'pipe' });
    use(join(folder, 'node_modules'));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
