import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { API_KEY } from '../rig/embedding-server.js';
import { NO_HUB } from '../rig/model.js';
import { ROOT, until } from '../rig/system.js';
import { buildResource, tempFolder } from './pipeline.js';

export const TEST_ENV = { MISTRAL_API_KEY: API_KEY, OPENAI_API_KEY: API_KEY, HF_ENDPOINT: NO_HUB };

/** Starts a program, and ends it with the test if it is still running. */
export function launch(command: string, args: string[], { env = {}, cwd = ROOT } = {}) {
  const child = spawn(command, args, { cwd, env: { ...process.env, ...TEST_ENV, ...env } });
  const seen = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].setEncoding('utf8').on('data', (text) => (seen[name] += text));
  const done = once(child, 'close').then(([status]) => ({ status, ...seen }));
  onTestFinished(() => (child.kill('SIGKILL'), done.then(() => {})));
  return {
    child,
    seen,
    done,
    awaitLog: (pattern: RegExp) => until(String(pattern), () => pattern.exec(seen.stderr)),
  };
}

/** It calls only the tests' own servers, and a machine's further authorities would take long to load. */
export const startRagctl = (args: string[], { env = {}, ...options } = {}) =>
  launch(process.execPath, [join(ROOT, 'dist/cli/main.js'), ...args], {
    ...options,
    env: { NODE_EXTRA_CA_CERTS: undefined, ...env },
  });

export const jsonLines = (text: string) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** A folder with a manifest and a store, and the built `ragctl` pointed at them. */
export function project(spec = {}) {
  const folder = tempFolder();
  const resource = buildResource(spec);
  function write(name: string, content) {
    writeFileSync(join(folder, name), content);
    return join(folder, name);
  }
  const target = ['-f', write('pipeline.yaml', stringify(resource)), '--store', join(folder, 'the store #1')];
  const start = (command: string, args = [], env = {}) =>
    startRagctl([command, ...target, ...args], { env, cwd: folder });
  const ragctl = (command: string, args = [], env = {}) => start(command, args, env).done;
  return {
    folder,
    resource,
    write,
    start,
    ragctl,
    edit: (changes) =>
      write('pipeline.yaml', stringify({ ...resource, spec: { ...resource.spec, ...changes } })),
    exported: async () => jsonLines((await ragctl('export')).stdout),
    search: async (question: string, ...args: string[]) =>
      JSON.parse((await ragctl('search', [question, '-o', 'json', ...args])).stdout).hits,
  };
}
