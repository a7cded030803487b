import { expect, onTestFinished, test } from 'vitest';
import { parsePipeline } from '../../src/api/validate.js';
import { API_KEY } from '../rig/embedding-server.js';
import { startRabbitMQ } from '../rig/rabbitmq.js';
import { until } from '../rig/system.js';
import { jsonLines, project } from '../support/cli.js';
import { change } from '../support/messages.js';
import { mistral } from '../support/pipeline.js';
import { declareQueue } from '../support/queue.js';

test('a replica outlives a restart of the broker, logs JSON, and finishes its work at SIGTERM', async () => {
  const [rabbitmq, provider] = [await startRabbitMQ(), await mistral()];
  onTestFinished(rabbitmq.stop);
  const { start, resource, exported } = project({ embedding: provider.embedding });
  const { child, done, awaitLog } = start('consume', ['--port', '0'], {
    RAG_RABBITMQ_URL: rabbitmq.url,
    RAG_API_TOKEN: 'sesame',
  });
  const url = `http://127.0.0.1:${(await awaitLog(/"port":(\d+)/))[1]}`;
  const get = async (path) => (await fetch(url + path)).text();
  async function search() {
    const request = {
      method: 'POST',
      headers: { authorization: 'Bearer sesame' },
      body: '{"query": "boots"}',
    };
    return (await (await fetch(`${url}/v1/search`, request)).json()).hits;
  }

  await (
    await declareQueue(parsePipeline(resource), rabbitmq.url)
  ).publish([change('c', 10, { id: 1, title: 'secret boots' })]);
  await until('the row', async () => (await search()).length === 1);

  await rabbitmq.halt();
  await until('the outage', async () =>
    (await get('/metrics')).includes('rag_dependency_up{dependency="broker"} 0'),
  );
  expect(JSON.parse(await get('/readyz'))).toMatchObject({ ready: true, broker: { up: false } });
  expect(await search()).toMatchObject([{ id: '1', table: 'shop.public.items' }]);
  await rabbitmq.start();

  const queue = await declareQueue(parsePipeline(resource), rabbitmq.url);
  provider.fault = async () => {
    child.kill('SIGTERM');
    await awaitLog(/stopping/);
  };
  await queue.publish([change('c', 20, { id: 2, title: 'secret stove' })]);
  const { status, stdout, stderr } = await done;

  expect([status, stdout, await queue.ready()]).toEqual([0, '', 0]);
  expect((await exported()).map(({ id }) => id)).toEqual(['1', '2']);
  expect(jsonLines(stderr).map(({ msg }) => msg)).toEqual(
    expect.arrayContaining(['broker works again', 'stopped']),
  );
  expect(stderr).not.toMatch(new RegExp(`secret|sesame|broker-password|${API_KEY}`));
}, 300_000);
