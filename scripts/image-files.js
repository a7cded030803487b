// Copies what the image needs into a folder: dist/, vendor/ and the production packages, less what no pod uses.
// Usage: image-files.js FOLDER [amd64|arm64]. Only the ONNX runtime is native, so any machine can do this for either.
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { HOST, vendorRuntimes } from './vendor.js';

const target = resolve(process.argv[2]);
// Node's name for Docker's amd64 is x64.
const architecture = (process.argv[3] ?? process.arch).replace('amd64', 'x64');
process.chdir(fileURLToPath(new URL('..', import.meta.url)));

vendorRuntimes([HOST, `linux/${architecture}`]);
if (!existsSync(`vendor/node_modules/onnxruntime-node/bin/napi-v6/linux/${architecture}`))
  throw new Error(`there is no native ONNX runtime for Linux on ${architecture}`);

const UNUSED = [
  // The embedded engine, the WebAssembly runtime, and what only the compiler reads.
  /(^|\/)node_modules\/(@surrealdb\/node|onnxruntime-web|typescript|@types)(\/|$)/,
  /\.(map|[cm]?ts|md)$/,
  // The Word reader's tests, and its copies for browsers.
  /node_modules\/mammoth\/(test$|mammoth\.browser)/,
  // Other platforms' native ONNX libraries.
  new RegExp(`onnxruntime-node/bin/[^/]+/(?!linux(/${architecture}(/|$)|$))`),
];

const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));
const production = Object.keys(packages).filter(
  (path) => path !== '' && !packages[path].dev && existsSync(path),
);

for (const path of ['package.json', 'LICENSE', 'dist', 'vendor', 'vendor/node_modules', ...production]) {
  // A nested package has an entry of its own.
  const filter = (file) =>
    file !== join(path, 'node_modules') && !UNUSED.some((pattern) => pattern.test(file));
  cpSync(path, join(target, path), { recursive: true, filter });
}
