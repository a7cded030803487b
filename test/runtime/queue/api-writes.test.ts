import { expect, inject, onTestFinished, test } from 'vitest';
import { Publisher } from '../../../src/broker/publisher.js';
import { createQueueSender } from '../../../src/runtime/api-write-sender.js';
import { mistral, buildPipeline } from '../../support/pipeline.js';
import { ownExchange, declareQueue } from '../../support/queue.js';
import { startReplica } from '../../support/replica.js';
import { toIds, preparedRuntime } from '../../support/runtime.js';
import { served } from '../../support/search.js';

/** The API of one replica, while another is to consume. */
async function setUp({ source = {}, document = {} } = {}) {
  const provider = await mistral();
  const pipeline = buildPipeline({
    source: { format: 'json', rabbitmq: ownExchange(), ...source },
    document,
    embedding: provider.embedding,
  });
  const queue = await declareQueue(pipeline);
  const publisher = new Publisher({ url: inject('rabbitmqUrl') }, queue.queue, 'test');
  onTestFinished(() => publisher.close());
  return {
    pipeline,
    queue,
    provider,
    ...(await served(await preparedRuntime(pipeline), { sender: createQueueSender(publisher) })),
  };
}

test('a write is safe in the queue, and can wait until it is searchable', async () => {
  const { pipeline, queue, call, post } = await setUp();
  const path = `/v1/documents/${encodeURIComponent('a/b ü')}`;
  expect(await call('PUT', path, { text: 'boots' })).toEqual({ code: 202, id: 'a/b ü', status: 'queued' });
  expect([await queue.ready(), (await call('GET', path)).code]).toEqual([1, 404]);

  startReplica(pipeline);
  expect(await call('PUT', `${path}?wait=true`, '{"text": "sandals", "n": 9007199254740993}')).toMatchObject({
    code: 200,
    status: 'searchable',
  });
  expect((await post({ query: 'sandals' })).hits).toMatchObject([{ id: 'a/b ü', text: 'sandals' }]);
  expect((await call('GET', path)).columns).toEqual({ id: 'a/b ü', text: 'sandals', n: '9007199254740993' });

  expect((await call('DELETE', `${path}?wait=true`)).code).toBe(200);
  expect([(await call('GET', path)).code, (await post({ query: 'sandals' })).hits]).toEqual([404, []]);
});

test('a batch goes whole or not at all', async () => {
  const { pipeline, queue, call } = await setUp({ document: { key: ['shop', 'sku'] } });
  const put = [1, 2].map((sku) => ({ shop: 'a', sku, text: 'lamp' }));
  expect(await call('POST', '/v1/documents', { put: [...put, { shop: 'a' }] })).toEqual({
    code: 400,
    error: expect.stringMatching(/put\[2\].*sku/),
  });
  expect(await queue.ready()).toBe(0);

  startReplica(pipeline);
  await call('POST', '/v1/documents', { put });
  expect((await call('POST', '/v1/documents', { delete: ['["a","1"]'], wait: true })).code).toBe(200);
  expect(toIds((await call('GET', '/v1/documents')).documents)).toEqual(['["a","2"]']);
});

test('an older version is stale, and a write whose vectors must wait stays queued', async () => {
  const { pipeline, provider, call } = await setUp({ source: { versionColumn: 'v' } });
  const replica = startReplica(pipeline);
  const put = async (v, wait = 30) =>
    (await call('PUT', `/v1/documents/1?wait=${wait}`, { text: `lamp ${v}`, v })).status;
  expect([await put(2), await put(1)]).toEqual(['searchable', 'stale']);
  expect((await call('DELETE', '/v1/documents/1')).error).toContain('version: is required');
  provider.fault = () => ({ status: 401, body: {} });
  expect(await put(3, 2)).toBe('queued');
  replica.deferEmbedding();
});

test('with the queue gone, a write fails instead of vanishing', async () => {
  const { queue, call } = await setUp();
  await queue.channel.deleteQueue(queue.queue);
  expect(await call('PUT', '/v1/documents/1', { text: 'a' })).toEqual({
    code: 503,
    error: expect.stringContaining('is not there'),
  });
});
