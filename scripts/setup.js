// Brings node_modules and dist/ up to date, so that `npm start` and `npm test` work in a fresh clone.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function run(command) {
  console.error(`> ${command}`);
  // The ONNX runtime's install script only downloads GPU libraries, which nothing here uses.
  execSync(command, { stdio: ['ignore', 2, 2], env: { ...process.env, ONNXRUNTIME_NODE_INSTALL: 'skip' } });
}

if (modified('node_modules/.package-lock.json') < modified('package-lock.json')) run('npm ci --include=dev');

const built = modified('dist/cli/main.js');
if (readdirSync('src', { recursive: true }).some((file) => modified(join('src', file)) > built)) {
  run('npm run --silent build');
}
