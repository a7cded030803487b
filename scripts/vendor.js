// The ONNX runtimes are not dependencies: they take 440 MB, mostly for browsers and other platforms, and an install
// script of theirs downloads GPU libraries. The package carries the files that it needs in vendor/node_modules instead.
import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { withLockedPackages } from './locked-packages.js';

const TARGET = 'vendor/node_modules';
const STAMP = `${TARGET}/contents.json`;
const PORTABLE_FILES = [
  'onnxruntime-node/package.json',
  'onnxruntime-node/dist',
  'onnxruntime-web/package.json',
  'onnxruntime-web/dist/ort.node.min.mjs',
  'onnxruntime-web/dist/ort-wasm-simd-threaded.mjs',
  'onnxruntime-web/dist/ort-wasm-simd-threaded.wasm',
];
// The library for macOS is there twice, and is loaded by its other name.
const DUPLICATE = /libonnxruntime\.\d+\.\d+\.\d+\.dylib$/;

export const HOST = `${process.platform}/${process.arch}`;

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

/** Platforms are written as `linux/x64`. One for which there is no native runtime is left to WebAssembly. */
export function vendorRuntimes(platforms) {
  const { dependencies } = readJson('vendor/package.json');
  const version = readJson('package.json').dependencies['onnxruntime-common'];
  if (Object.values(dependencies).some((pinned) => pinned !== version))
    throw new Error(`vendor/package.json must pin the version of onnxruntime-common, which is ${version}`);

  const stamp = existsSync(STAMP) ? readJson(STAMP) : undefined;
  if (stamp?.version === version && platforms.every((platform) => stamp.platforms.includes(platform))) return;

  withLockedPackages('vendor', Object.keys(dependencies), (packages) => {
    const native = platforms
      .map((platform) => `onnxruntime-node/bin/napi-v6/${platform}`)
      .filter((path) => existsSync(join(packages, path)));
    rmSync(TARGET, { recursive: true, force: true });
    for (const path of [...PORTABLE_FILES, ...native])
      cpSync(join(packages, path), join(TARGET, path), {
        recursive: true,
        filter: (file) => !DUPLICATE.test(file),
      });
    writeFileSync(STAMP, JSON.stringify({ version, platforms }));
  });
}
