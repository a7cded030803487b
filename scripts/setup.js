// Brings node_modules, vendor/ and dist/ up to date, so that `npm start` and `npm test` work in a fresh clone.
import { execSync } from 'node:child_process';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const readModifiedTime = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function run(command) {
  console.error(`> ${command}`);
  execSync(command, { stdio: ['ignore', 2, 2] });
}

if (readModifiedTime('node_modules/.package-lock.json') < readModifiedTime('package-lock.json'))
  run('npm ci --include=dev');

const built = readModifiedTime('dist/cli/main.js');
const isStale = readdirSync('src', { recursive: true }).some(
  (file) => readModifiedTime(join('src', file)) > built,
);
if (isStale || !existsSync('vendor/node_modules')) run('npm run --silent build');
