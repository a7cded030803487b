// Bundles src/ into dist/, since Node takes long to load hundreds of small modules. The dependencies stay outside.
// Types are checked by `npm run typecheck`, which keeps installs quick.
// It also vendors the ONNX runtimes, for this machine and for the platforms that the arguments name.
import { chmodSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { HOST, vendorRuntimes } from './vendor.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
// It takes the working folder as it loads.
const { build } = await import('esbuild');

vendorRuntimes([HOST, ...process.argv.slice(2)]);

rmSync('dist', { recursive: true, force: true });
await build({
  // The command, the page's files, and the modules that the other scripts and the tests import.
  entryPoints: [
    'cli/main.ts',
    'server/page/page.ts',
    'server/page/page.css',
    'server/page/index.html',
    'api/crd.ts',
    'api/spec/embedding.ts',
    'cli/output/json-log.ts',
    'cli/output/terminal.ts',
    'embedding/providers/local/model-cache.ts',
    'server/openapi.ts',
  ].map((file) => `src/${file}`),
  loader: { '.html': 'copy', '.css': 'copy' },
  outbase: 'src',
  outdir: 'dist',
  bundle: true,
  splitting: true,
  packages: 'external',
  // As deep as src/common/version.ts, which finds the package's folder from its own.
  chunkNames: 'chunks/[name]-[hash]',
  platform: 'node',
  format: 'esm',
  target: 'node20',
});
chmodSync('dist/cli/main.js', 0o755);
