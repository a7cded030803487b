import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { localModel } from '../../rig/model.js';
import { ROOT } from '../../rig/system.js';
import { launch } from '../../support/cli.js';
import { tempFolder } from '../../support/pipeline.js';

async function run(cwd: string, command: string, ...args: string[]) {
  // Without this, the ONNX runtime's install script would try to download GPU libraries.
  const result = await launch(command, args, { cwd, env: { ONNXRUNTIME_NODE_INSTALL: 'skip' } }).done;
  expect(result.status, result.stderr).toBe(0);
  return result;
}

/** Installs the package into a new project, and indexes a file there. */
async function installAndIndex(source: string) {
  await localModel();
  const folder = tempFolder();
  writeFileSync(join(folder, 'package.json'), '{}');
  writeFileSync(join(folder, 'rows.csv'), 'id,title\n1,Waterproof boots\n2,Gas stove\n');
  await run(folder, 'npm', 'install', '--prefer-offline', '--allow-git=all', source);
  const target = ['-f', join(ROOT, 'examples/catalogue/pipeline.yaml'), '--store', 'store'];
  await run(folder, 'node_modules/.bin/ragctl', 'run', ...target, '--input', 'rows.csv');
  const search = () =>
    run(folder, 'node_modules/.bin/kubectl-rag', 'search', ...target, '--mode', 'vector', 'cooking outdoors');
  return { folder, search };
}

test('from npm pack, with the native ONNX runtime and without it', async () => {
  const packed = tempFolder();
  await run(ROOT, 'npm', 'pack', '--pack-destination', packed);
  const { folder, search } = await installAndIndex(join(packed, readdirSync(packed)[0]));
  expect(await search()).toMatchObject({ stdout: expect.stringMatching(/^ 1\. 2 /), stderr: '' });

  rmSync(join(folder, 'node_modules/onnxruntime-node'), { recursive: true });
  expect(await search()).toMatchObject({
    stdout: expect.stringMatching(/^ 1\. 2 /),
    stderr: expect.stringContaining('WebAssembly'),
  });
});

test('from a git URL', async () => {
  const { search } = await installAndIndex(`git+${pathToFileURL(ROOT).href.replace(/\/$/, '')}`);
  expect((await search()).stdout).toMatch(/^ 1\. 2 /);
});
