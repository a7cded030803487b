import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { localModel } from '../../rig/model.js';
import { ROOT } from '../../rig/system.js';
import { launch } from '../../support/cli.js';
import { tempFolder } from '../../support/pipeline.js';

const MAX_BYTES = 600e6;

// A user's shell has none of the variables that `npm run` sets, and a quieter log level would hide warnings.
const USER_ENV = {
  ...Object.fromEntries(
    Object.keys(process.env)
      .filter((name) => /^npm_(package|lifecycle|command|config_(local_|global_)prefix)/.test(name))
      .map((name) => [name, undefined]),
  ),
  npm_config_loglevel: 'notice',
  npm_config_update_notifier: 'false',
  npm_config_prefer_offline: 'true',
};

// The last commit, so that packing changes nothing in the checkout while other tests use it.
const scratch = mkdtempSync(join(tmpdir(), 'rag-package-'));
const clone = join(scratch, 'clone');
const gitUrl = `git+${pathToFileURL(clone).href}`;
const readJson = (...path: string[]) => JSON.parse(readFileSync(join(...path), 'utf8'));
let tarball: string;

beforeAll(async () => {
  await localModel();
  const git = (...args: string[]) => execFileSync('git', args, { cwd: scratch, stdio: 'pipe' });
  git('clone', ROOT, clone);
  git('-C', clone, 'checkout', '-B', 'main');
  execFileSync('npm', ['pack', '--pack-destination', scratch], {
    cwd: clone,
    env: { ...process.env, ...USER_ENV },
    stdio: 'pipe',
  });
  tarball = join(
    scratch,
    readdirSync(scratch).find((file) => file.endsWith('.tgz'))!,
  );
}, 900_000);

afterAll(() => rmSync(scratch, { recursive: true, force: true }), 900_000);

async function run(cwd: string, command: string, ...args: string[]) {
  const result = await launch(command, args, { cwd, env: USER_ENV }).done;
  expect(result.status, result.stderr).toBe(0);
  return result;
}

async function installQuietly(cwd: string, ...args: string[]) {
  expect((await run(cwd, 'npm', ...args)).stderr).toBe('');
}

function measureBytes(...folders: string[]) {
  const lines = execFileSync('du', ['-skcH', ...folders], { encoding: 'utf8' })
    .trim()
    .split('\n');
  return parseInt(lines.at(-1)!) * 1024;
}

/** Indexes a file with the local model on the embedded store, and gives a search of it. */
async function indexRows(bin: string) {
  const folder = tempFolder();
  writeFileSync(join(folder, 'rows.csv'), 'id,title\n1,Waterproof boots\n2,Gas stove\n');
  const target = ['-f', join(ROOT, 'examples/catalogue/pipeline.yaml'), '--store', 'store'];
  await run(folder, join(bin, 'ragctl'), 'run', ...target, '--input', 'rows.csv');
  return () =>
    run(folder, join(bin, 'kubectl-rag'), 'search', ...target, '--mode', 'vector', 'cooking outdoors');
}

/** With the native runtime, since the other one warns. */
async function expectWorkingInstall(prefix: string, bin: string) {
  expect(measureBytes(prefix)).toBeLessThan(MAX_BYTES);
  const search = await indexRows(join(prefix, bin));
  expect(await search()).toMatchObject({ stdout: expect.stringMatching(/^ 1\. 2 /), stderr: '' });
  return search;
}

// The second install of each pair keeps the dependencies of the first, which is most of the cost. What the first built
// is removed in between, so that the second works only if it brings its own.
function removeBuild(installed: string) {
  for (const folder of ['dist', 'vendor']) rmSync(join(installed, folder), { recursive: true });
}

test('in a project, from a tarball and from a git URL', async () => {
  const project = tempFolder();
  const installed = join(project, 'node_modules/rag-operator');
  // npm 11 names every git dependency that is built on install, until its user has allowed that.
  writeFileSync(join(project, 'package.json'), JSON.stringify({ allowScripts: { [gitUrl]: true } }));

  await installQuietly(project, 'install', tarball);
  const search = await expectWorkingInstall(project, 'node_modules/.bin');
  expect(() => createRequire(join(project, 'x.js')).resolve('rag-operator/dist/api/crd.js')).toThrow(
    expect.objectContaining({ code: 'ERR_PACKAGE_PATH_NOT_EXPORTED' }),
  );

  const binaries = join(installed, 'vendor/node_modules/onnxruntime-node/bin');
  expect(readdirSync(join(binaries, 'napi-v6/linux')).sort()).toEqual(['arm64', 'x64']);
  rmSync(binaries, { recursive: true });
  expect(await search()).toMatchObject({
    stdout: expect.stringMatching(/^ 1\. 2 /),
    stderr: expect.stringContaining('WebAssembly'),
  });

  removeBuild(installed);
  await installQuietly(project, 'install', `rag-operator@${gitUrl}`);
  await expectWorkingInstall(project, 'node_modules/.bin');
});

test('globally, from a git URL and from a tarball', async () => {
  const prefix = tempFolder();
  const install = ['install', '--global', '--prefix', prefix];
  const { stdout: version } = await run(prefix, 'npm', '--version');
  const allow = parseInt(version) >= 11 ? [`--allow-scripts=${gitUrl}`] : [];

  await installQuietly(prefix, ...install, ...allow, gitUrl);
  await expectWorkingInstall(prefix, 'bin');

  removeBuild(join(prefix, 'lib/node_modules/rag-operator'));
  await installQuietly(prefix, ...install, tarball);
  await expectWorkingInstall(prefix, 'bin');
});

describe('a clone', () => {
  test('installs quietly, and is small', async () => {
    // A dry run gives every warning but those about deprecation, which the lock file records.
    await installQuietly(clone, 'ci', '--dry-run');
    const { packages } = readJson(clone, 'package-lock.json');
    expect(Object.keys(packages).filter((path) => packages[path].deprecated)).toEqual([]);
    expect(measureBytes(join(ROOT, 'node_modules'), join(clone, 'vendor'))).toBeLessThan(MAX_BYTES);
  });

  test.each(['package-lock.json', 'vendor/package-lock.json'])('names no registry in %s', (file) => {
    expect(readFileSync(join(clone, file), 'utf8')).not.toContain('"resolved"');
  });

  test('is left as it was by npm pack', async () => {
    expect((await run(clone, 'git', 'status', '--porcelain')).stdout).toBe('');
  });
});

// The cluster tests run the image for this machine.
test("the image's files for arm64 hold native code for it alone", async ({ onTestFinished }) => {
  const modules = join(clone, 'node_modules');
  rmSync(modules, { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), modules);
  onTestFinished(() => rmSync(modules));

  const app = tempFolder();
  await run(clone, process.execPath, 'scripts/image-files.js', app, 'arm64');
  const files = readdirSync(app, { recursive: true, encoding: 'utf8' });
  const native = files.filter((file) => /\.(node|so[.\d]*|dylib|dll)$/.test(file)).sort();
  const folder = 'vendor/node_modules/onnxruntime-node/bin/napi-v6/linux/arm64';
  expect(native).toEqual([`${folder}/libonnxruntime.so.1`, `${folder}/onnxruntime_binding.node`]);
  const ELF_MACHINE_ARM64 = 183;
  for (const file of native) expect(readFileSync(join(app, file)).readUInt16LE(18)).toBe(ELF_MACHINE_ARM64);
});
