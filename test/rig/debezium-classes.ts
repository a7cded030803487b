import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const JAR = 'stand-in.jar';
export const ARCHIVE = 'stand-in.jsa';

/** Most of the classes that a run loads come from these. */
const MODULES = 'regex:/java\\.(base|sql|management|logging)/.*';
const JARS =
  /^(debezium-(?!ddl)|jackson-(core|databind|ann)|amqp-client|postgresql|smallrye|connect-(api|json))/;

/**
 * Writes the stand-in's classes in parsed form, which spares each start much of its CPU. `jar` is the path that it will
 * be run by. Java ignores an archive that was made by another Java or for other jars.
 */
export function writeClassArchive(java: string, folder: string, jar: string) {
  const run = (command: string, ...args: string[]) =>
    execFileSync(command, args, { cwd: folder, encoding: 'utf8', maxBuffer: 2 ** 26 });
  const settings = spawnSync(java, ['-XshowSettings:properties', '-version'], { encoding: 'utf8' }).stderr;
  const home = /java\.home = (.*)/.exec(settings)![1];
  const jars = readdirSync(join(folder, 'lib')).filter((name) => JARS.test(name));
  const listings = [
    run('jimage', 'list', '--include', MODULES, join(home, 'lib/modules')),
    ...jars.map((name) => run('jar', '--list', '--file', join('lib', name))),
  ];
  const [list, draft] = ['list', 'draft'].map((name) => join(folder, `${name}.${process.pid}`));
  writeFileSync(
    list,
    `${listings
      .join('\n')
      .match(/[\w$/]+(?=\.class$)/gm)!
      .join('\n')}\n`,
  );
  const dump = ['-Xshare:dump', `-XX:SharedClassListFile=${list}`, `-XX:SharedArchiveFile=${draft}`];
  run(java, '-XX:+UseSerialGC', ...dump, '-cp', jar);
  rmSync(list);
  renameSync(draft, join(folder, ARCHIVE));
}
