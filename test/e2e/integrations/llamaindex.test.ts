import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { readManifest } from '../../../src/api/read-manifest.js';
import { pythonWith, versionOfFile } from '../../rig/python.js';
import { cacheFolder, ROOT, until } from '../../rig/system.js';
import { launch, project } from '../../support/cli.js';
import { mistral } from '../../support/pipeline.js';

const cwd = join(ROOT, 'integrations/llamaindex');
const python = await pythonWith('llamaindex', versionOfFile(join(cwd, 'pyproject.toml')), [`${cwd}[test]`]);

async function succeeds(command: string, env = {}) {
  const { status, stdout, stderr } = await launch(python, ['-m', ...command.split(' ')], { cwd, env }).done;
  expect(status, stdout + stderr).toBe(0);
}

// Nearly all of mypy's time goes to LlamaIndex's own files, so its cache outlives the checkout.
test.each(['ruff check', 'ruff format --check', 'mypy'])('%s', (command) =>
  succeeds(command, { MYPY_CACHE_DIR: cacheFolder('mypy') }),
);

test('its own tests, against a replica and its queue', async () => {
  const { source, document } = (await readManifest(join(cwd, 'pipeline.yaml'))).spec;
  const { start } = project({ source, document, embedding: (await mistral({ dimension: 256 })).embedding });
  const env = {
    RAG_RABBITMQ_URL: inject('rabbitmqUrl'),
    RAG_API_TOKEN: 'to-read',
    RAG_API_WRITE_TOKEN: 'to-write',
  };
  const url = `http://127.0.0.1:${(await start('consume', ['--port', '0'], env).awaitLog(/"port":(\d+)/))[1]}`;
  await until('the queue', async () => (await (await fetch(`${url}/readyz`)).json()).broker.up);
  await succeeds('pytest -q', { RAG_URL: url, RAG_TEST_TOKEN: 'to-read', RAG_TEST_WRITE_TOKEN: 'to-write' });
});
