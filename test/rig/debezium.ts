import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build, cached } from './build.js';
import { ARCHIVE, JAR, writeClassArchive } from './debezium-classes.js';
import { versionOfFile } from './python.js';
import { aptInstall, daemon, onPath, ROOT } from './system.js';

const source = (name: string) => join(ROOT, 'test/rig/debezium', name);

/** A folder with the real Debezium engine in `lib`, the stand-in for the server around it, and their class archive. */
export async function standInFolder() {
  const version = versionOfFile(source('pom.xml')) + versionOfFile(source('StandIn.java'));
  const folder = await cached(`debezium-stand-in-${version}`, async (draft) => {
    if (!onPath('mvn') || !onPath('javac')) aptInstall(['maven', 'default-jdk-headless']);
    const [lib, classes, manifest] = ['lib', 'scratch/classes', 'scratch/manifest'].map((name) =>
      join(draft, name),
    );
    const copy = ['dependency:copy-dependencies', '-DincludeScope=runtime', `-DoutputDirectory=${lib}`];
    await build('mvn', ['--batch-mode', '--file', source('pom.xml'), ...copy]);
    await build('javac', ['-cp', `${lib}/*`, '-d', classes, source('StandIn.java')]);
    // A class archive needs the jars in a fixed order, which a wildcard does not give.
    const jars = readdirSync(lib).map((name) => `  lib/${name}\n`);
    writeFileSync(manifest, `Main-Class: StandIn\nClass-Path: \n${jars.join('')}`);
    await build('jar', ['--create', '--file', join(draft, JAR), '--manifest', manifest, '-C', classes, '.']);
  });
  if (!existsSync(join(folder, ARCHIVE))) writeClassArchive('java', folder, join(folder, JAR));
  return folder;
}

/** The arguments of `java` for the stand-in in a folder. The quick compiler alone, so that it starts soon on few cores. */
export const listJavaArguments = (folder: string) => [
  ...['-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-XX:-UsePerfData'],
  `-XX:SharedArchiveFile=${join(folder, ARCHIVE)}`,
  ...['-jar', join(folder, JAR)],
];

/** Runs the stand-in on this machine. `filesFor` gives the files of its configuration folder. */
export async function startDebezium(filesFor: (config: string) => Record<string, string | Buffer>, env = {}) {
  const [standIn, folder] = [await standInFolder(), mkdtempSync(join(tmpdir(), 'rag-debezium-'))];
  const [config, log] = [join(folder, 'config'), join(folder, 'log')];
  mkdirSync(config);
  for (const [name, content] of Object.entries(filesFor(config))) writeFileSync(join(config, name), content);
  // In a pod the operator sets the heap, and the port is the pod's own.
  const local = { JAVA_TOOL_OPTIONS: '-Xmx384m', QUARKUS_HTTP_HOST: '127.0.0.1', QUARKUS_HTTP_PORT: '0' };
  const launch = () => daemon('java', listJavaArguments(standIn), log, { ...local, ...env }, { cwd: folder });
  let server = launch();
  return {
    log: () => readFileSync(log, 'utf8'),
    running: () => server.running(),
    kill: () => server.stop('SIGKILL'),
    start: () => void (server = launch()),
    async stop() {
      await server.stop('SIGKILL');
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
