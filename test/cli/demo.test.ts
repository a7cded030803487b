import { expect, test } from 'vitest';
import { launch } from '../support/cli.js';
import { tempFolder } from '../support/pipeline.js';

const demo = (args, env = {}) =>
  launch(process.execPath, ['scripts/demo.js', ...args], { env: { MISTRAL_API_KEY: '', ...env } });
const firstAnswers = (stdout) => [...stdout.matchAll(/power cut\?\n 1\. (\d+)/g)].map(([, id]) => id);

test('the demo answers with the local model, a new text and a renamed brand change answers, and --serve stays up', async () => {
  const { child, seen, done, awaitLog } = demo(['--serve', '--port', '0']);
  const [, url] = await awaitLog(/Serving search at (\S+)\. /);
  expect(seen.stdout).toMatch(/local model[^]*300 documents[^]*Trail boots[^]*Embedded 15 texts/);
  expect(firstAnswers(seen.stdout)).toEqual([expect.not.stringMatching(/^160$/), '160']);
  const [, before, after] = seen.stdout.split('? What does Kestrel make?');
  expect([before.includes('by Kestrel'), /^\n 1\. .*\n.* by Kestrel/.test(after)]).toEqual([false, true]);

  const response = await fetch(url, {
    method: 'POST',
    body: '{"query": "feeding birds on a balcony", "mode": "vector"}',
  });
  expect((await response.json()).hits[0].id).toBe('301');
  child.kill('SIGINT');
  expect((await done).status).toBe(0);
});

test('with no key and no model it says so, and runs on keywords', async () => {
  const { status, stdout } = await demo([], { RAG_CACHE_DIR: tempFolder(), PATH: tempFolder() }).done;
  expect([status, firstAnswers(stdout).at(-1)]).toEqual([0, '160']);
  expect(stdout).toContain('Running on keywords alone');
});
