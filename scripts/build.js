// Compiles src/ to dist/. Types are checked by `npm run typecheck`, which keeps installs quick.
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist', { recursive: true, force: true });
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
for (const project of ['.', 'src/server/page'])
  execFileSync(process.execPath, [tsc, '--noCheck', '-p', project], { stdio: ['ignore', 2, 2] });
for (const file of ['index.html', 'page.css']) copyFileSync(`src/server/page/${file}`, `dist/server/page/${file}`);
chmodSync('dist/cli/main.js', 0o755);
