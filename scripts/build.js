// Bundles src/ into dist/, since Node takes long to load hundreds of small modules. The dependencies stay outside.
// Types are checked by `npm run typecheck`, which keeps installs quick.
// It also vendors the ONNX runtimes, for this machine and for the platforms that the arguments name.
import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { dropUnusedModules, listLicenses } from './bundled-packages.js';
import { HOST, vendorRuntimes } from './vendor.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
// It takes the working folder as it loads.
const { build } = await import('esbuild');
const { dependencies, imports } = JSON.parse(readFileSync('package.json', 'utf8'));

vendorRuntimes([HOST, ...process.argv.slice(2)]);

rmSync('dist', { recursive: true, force: true });
const common = { outbase: 'src', outdir: 'dist', bundle: true, format: 'esm' };
await build({
  ...common,
  entryPoints: ['page.ts', 'page.css', 'index.html'].map((file) => `src/server/page/${file}`),
  loader: { '.html': 'copy', '.css': 'copy' },
  target: 'es2022',
});
const { metafile } = await build({
  ...common,
  // The command, its thread for Parquet, and the modules that the other scripts and the tests import.
  entryPoints: [
    'cli/main.ts',
    'api/crd.ts',
    'api/spec/embedding.ts',
    'cli/output/json-log.ts',
    'cli/output/terminal.ts',
    'embedding/providers/local/model-cache.ts',
    'files/parquet/decoder-thread.ts',
    'server/openapi.ts',
  ].map((file) => `src/${file}`),
  splitting: true,
  external: [...Object.keys(dependencies), ...Object.keys(imports)],
  plugins: [dropUnusedModules],
  // Bundled CommonJS modules require Node's own.
  banner: {
    js: "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);",
  },
  // As deep as src/common/version.ts, which finds the package's folder from its own.
  chunkNames: 'chunks/[name]-[hash]',
  platform: 'node',
  target: 'node20',
  metafile: true,
});
writeFileSync('dist/bundled-licenses.txt', listLicenses(metafile));
chmodSync('dist/cli/main.js', 0o755);
