import { statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parsePipeline } from '../../../src/api/validate.js';
import { apply, kubectl } from '../../rig/cluster/kubectl.js';
import { scenario } from '../../support/cluster.js';
import { buildResource } from '../../support/pipeline.js';

const least = {
  source: { rabbitmq: { urlSecretRef: { name: 'rabbitmq' } } },
  embedding: { provider: 'none' },
  store: { surrealdb: { url: 'ws://127.0.0.1:2' } },
};
const dryRun = (spec, name = 'dry') =>
  apply([buildResource({ ...least, ...spec }, name)], '--dry-run=server', '-o', 'json');

test('the CRD fits the annotation of a client-side apply, and explains itself', async () => {
  expect(statSync('crds/ragpipelines.yaml').size).toBeLessThan(256 * 1024);
  expect(await kubectl('apply', '--dry-run=server', '-f', 'crds/')).toContain(
    'ragpipelines.rag-operator.dev',
  );
  expect(await kubectl('explain', 'rag.spec.chunking.maxTokens')).toContain('The most tokens in a chunk');
});

test("the API server's defaults are the schema's", async () => {
  expect(JSON.parse(await dryRun({})).spec).toEqual(parsePipeline(buildResource(least)).spec);
});

test('the API server takes the examples', async () => {
  expect(await kubectl('apply', '--dry-run=server', '-f', 'examples/kubernetes/')).toContain(
    'ragpipeline.rag-operator.dev/products created',
  );
});

test.each([
  [{ chunking: { maxToken: 9 } }, /unknown field "(spec.chunking.)?maxToken"/],
  [{ runtime: { volumes: [{ name: 'root', hostPath: { path: '/' } }] } }, 'hostPath'],
  [{ source: {} }, 'spec.source.rabbitmq.urlSecretRef: is required'],
  [{ store: {} }, 'spec.store.surrealdb.url: is required'],
  [{ store: { surrealdb: { url: 'ws://root:pw@db' } } }, 'spec.store.surrealdb.url'],
  [{ embedding: {} }, 'spec.embedding.apiKeySecretRef: is required'],
  [{ embedding: { provider: 'local', baseUrl: 'http://x' } }, 'has no baseUrl'],
  [{ chunking: { maxTokens: 50, overlapTokens: 40 } }, 'at most half'],
  [{ document: { exclude: ['id'] } }, 'a key column cannot be excluded'],
  [
    { source: { format: 'json', rabbitmq: { ...least.source.rabbitmq, singleActiveConsumer: false } } },
    'no order',
  ],
])('%j is refused at once', async (spec, message) => {
  await expect(dryRun(spec)).rejects.toThrow(message);
});

test('so is a name that no Service can have', async () => {
  await expect(dryRun({}, 'a.b')).rejects.toThrow('must have no dots');
});

test('what would leave the index behind cannot change', async () => {
  const { create, edit } = await scenario({ source: { epoch: 2 }, runtime: { replicas: 0 } });
  await create();
  for (const [changes, message] of [
    [{ source: { epoch: 1 } }, 'cannot go down'],
    [{ store: { surrealdb: { database: 'other' } } }, 'cannot change'],
    [{ store: { surrealdb: { tablePrefix: 'other' } } }, 'tablePrefix cannot change'],
  ]) {
    await expect(edit(changes)).rejects.toThrow(message);
  }
});
