// Copies what the image needs into a folder: dist/ and the production packages, less what no pod uses.
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const target = resolve(process.argv[2]);
process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const UNUSED = [
  // The embedded engine, the WebAssembly runtime, and what only the compiler reads.
  /^node_modules\/(@surrealdb\/node|onnxruntime-web|typescript|@types)(\/|$)/,
  /\.(map|[cm]?ts|md)$/,
  // Other platforms' native ONNX libraries.
  new RegExp(`onnxruntime-node/bin/[^/]+/(?!linux(/${process.arch}(/|$)|$))`),
];

const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));
const production = Object.keys(packages).filter(
  (path) => path !== '' && !packages[path].dev && existsSync(path),
);

for (const path of ['package.json', 'LICENSE', 'dist', ...production]) {
  // A nested package has an entry of its own.
  const filter = (file) =>
    file !== join(path, 'node_modules') && !UNUSED.some((pattern) => pattern.test(file));
  cpSync(path, join(target, path), { recursive: true, filter });
}
