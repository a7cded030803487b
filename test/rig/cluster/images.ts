import { createHash } from 'node:crypto';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { listJavaArguments } from '../debezium.js';
import { JAR, writeClassArchive } from '../debezium-classes.js';
import { cacheFolder, ROOT } from '../system.js';
import { capture } from './tools.js';

export const IMAGE = { repository: 'localhost/rag-operator', tag: 'test' };
export const DEBEZIUM_STAND_IN = 'localhost/debezium-stand-in:1';
export const PAUSE_IMAGE = 'localhost/pause:1';

const sha256 = (content: string | Buffer) => createHash('sha256').update(content).digest('hex');

/** Writes an image of one layer in the format of `docker save`. The file appears whole or not at all. */
function writeImage(file: string, name: string, fill: (root: string) => void, config: object) {
  const work = mkdtempSync(`${file}.`);
  const at = (part: string) => join(work, part);
  mkdirSync(at('root'));
  fill(at('root'));
  capture('tar', '--create', '--file', at('layer.tar'), '--mode=a+rX', '--directory', at('root'), '.');
  const rootfs = { type: 'layers', diff_ids: [`sha256:${sha256(readFileSync(at('layer.tar')))}`] };
  const architecture = process.arch === 'x64' ? 'amd64' : process.arch;
  writeFileSync(at('config.json'), JSON.stringify({ os: 'linux', architecture, config, rootfs }));
  const manifest = [{ Config: 'config.json', RepoTags: [name], Layers: ['layer.tar'] }];
  writeFileSync(at('manifest.json'), JSON.stringify(manifest));
  const parts = ['manifest.json', 'config.json', 'layer.tar'];
  capture('tar', '--create', '--file', at('image.tar'), '--directory', work, ...parts);
  renameSync(at('image.tar'), file);
  rmSync(work, { recursive: true });
  return file;
}

/** The Dockerfile's files, user and entry point, on this machine's Node instead of a base image. */
function fillProduct(root: string) {
  capture(process.execPath, join(ROOT, 'scripts/image-files.js'), join(root, 'app'));
  cpSync(process.execPath, join(root, 'usr/local/bin/node'), { dereference: true });
  const libraries = capture('ldd', process.execPath).match(/\/\S+/g)!;
  // The ONNX runtime needs these too.
  const libc = dirname(libraries.find((path) => path.includes('libc.so'))!);
  const extras = ['librt.so.1', 'libdl.so.2', 'libpthread.so.0', 'libstdc++.so.6', 'libgcc_s.so.1'].map(
    (name) => join(libc, name),
  );
  for (const path of [...libraries, ...extras.filter((file) => existsSync(file))])
    cpSync(path, join(root, path), { dereference: true });
}

/** It runs in /debezium. */
export const STAND_IN_COMMAND = ['java', ...listJavaArguments('.')];

/** Laid out as Debezium Server's image is, with the parts of this machine's Java that the engine needs. */
function fillStandIn(root: string, standIn: string) {
  const modules = 'java.se,jdk.unsupported,jdk.crypto.ec,jdk.net,jdk.management,jdk.zipfs,jdk.httpserver';
  capture(
    'jlink',
    '--add-modules',
    modules,
    '--no-header-files',
    '--no-man-pages',
    '--output',
    join(root, 'java'),
  );
  const natives = ['bin/java', 'lib/server/libjvm.so', 'lib/libzip.so', 'lib/libnet.so'].map((path) =>
    join(root, 'java', path),
  );
  for (const path of capture('ldd', ...natives)
    .match(/\/\S+(?= \()/g)!
    .filter((found) => !found.startsWith(root)))
    cpSync(path, join(root, path), { dereference: true });
  cpSync(standIn, join(root, 'debezium'), { recursive: true });
  writeClassArchive(join(root, 'java/bin/java'), join(root, 'debezium'), JAR);
}

function fillPause(root: string) {
  const source = join(root, '../pause.c');
  writeFileSync(source, '#include <unistd.h>\nint main(void) { for (;;) pause(); }\n');
  capture('gcc', '-static', '-o', join(root, 'pause'), source);
}

/** Kept in the cache, until the stand-in, Java or this file changes. */
function standInImage(standIn: string) {
  const recipe = readFileSync(fileURLToPath(import.meta.url), 'utf8');
  const key = sha256([recipe, basename(standIn), capture('jlink', '--version'), ...STAND_IN_COMMAND].join());
  const file = join(cacheFolder('images'), `debezium-stand-in-${key.slice(0, 16)}.tar`);
  if (existsSync(file)) return file;
  return writeImage(file, DEBEZIUM_STAND_IN, (root) => fillStandIn(root, standIn), {
    Entrypoint: STAND_IN_COMMAND,
    WorkingDir: '/debezium',
    Env: ['PATH=/java/bin'],
  });
}

/** Gives the images' archives. The product's is made from the checkout each time. */
export function buildImages(folder: string, standIn: string) {
  return [
    standInImage(standIn),
    writeImage(join(folder, 'pause.tar'), PAUSE_IMAGE, fillPause, {
      Entrypoint: ['/pause'],
      User: '65535:65535',
    }),
    writeImage(join(folder, 'product.tar'), `${IMAGE.repository}:${IMAGE.tag}`, fillProduct, {
      Entrypoint: ['/usr/local/bin/node', '/app/dist/cli/main.js'],
      User: '65532:65532',
      Env: ['PATH=/usr/local/bin'],
    }),
  ];
}
