// Compiles src/ to dist/, file for file. Types are checked by `npm run typecheck`, which keeps installs quick.
// It also vendors the ONNX runtimes, for this machine and for the platforms that the arguments name.
import { chmodSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { HOST, vendorRuntimes } from './vendor.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
// It takes the working folder as it loads.
const { build } = await import('esbuild');

vendorRuntimes([HOST, ...process.argv.slice(2)]);

rmSync('dist', { recursive: true, force: true });
await build({
  entryPoints: readdirSync('src', { recursive: true })
    .filter((file) => /(?<!\.d)\.ts$|\.(html|css)$/.test(file))
    .map((file) => join('src', file)),
  loader: { '.html': 'copy', '.css': 'copy' },
  outbase: 'src',
  outdir: 'dist',
  format: 'esm',
  target: 'node20',
});
chmodSync('dist/cli/main.js', 0o755);
