import { expect, test } from 'vitest';
import { HOST } from '../../rig/cluster/kubectl.js';
import { API_KEY } from '../../rig/embedding-server.js';
import { until } from '../../rig/system.js';
import { rows, scenario } from '../../support/cluster.js';
import { mistral } from '../../support/pipeline.js';

test('the old provider serves during a change of provider, and nothing goes to what only the store names', async () => {
  const world = await scenario({ generations: { promotion: 'Manual' } });
  const { edit, ready, status, db, k, provider } = world;
  const [next, stranger] = [await mistral({ host: HOST }), await mistral({ host: HOST })];
  const search = (question: string) => world.ragctl('search', question, '--mode', 'vector');
  const warning = async () => (await status()).warnings?.find(({ reason }) => reason === 'UnnamedEndpoint');
  const rewrite = (embedding) =>
    db.query('UPDATE rag_items__generation:1 MERGE $changes', { changes: { recipe: { embedding } } });
  await world.setSecret('next', { apiKey: API_KEY });
  await world.start();
  await world.queue.publish(rows(0, 5));
  await world.shows({ documents: 5, backlog: 0 });

  const old = { ...provider.embedding, apiKeySecretRef: { name: 'mistral', key: 'apiKey' } };
  const own = { provider: 'openai', baseUrl: next.url, apiKeySecretRef: { name: 'next', key: 'apiKey' } };
  await edit({ embedding: { ...own, model: 'new-24' } });
  await ready();
  expect((await status()).embeddingEndpoints).toEqual([old, own]);
  expect([(await search('first')).status, provider.texts.at(-1)]).toEqual([0, 'first']);

  await rewrite({ baseUrl: stranger.url, apiKeySecretRef: { name: 'surrealdb', key: 'password' } });
  expect((await until('a warning', warning)).message).toContain(stranger.url);
  expect((await search('second')).stderr).toContain('spec.embedding.formerEndpoints');
  expect(await k('get', 'deployment', 'rag-items', '-o', 'yaml')).not.toContain('RAG_KEY_surrealdb');
  expect(stranger.requests).toEqual([]);
  await rewrite(old);
  await until('the warning to go', async () => !(await warning()));

  // As after an upgrade from a release without the record, or the adoption of retained tables.
  const forget = ['--subresource=status', '--type=merge', '-p', '{"status": {"embeddingEndpoints": null}}'];
  const { message } = await until('a warning', async () => {
    if ((await status()).embeddingEndpoints?.length === 2) await k('patch', 'rag', 'items', ...forget);
    return warning();
  });
  await edit({ embedding: { formerEndpoints: [JSON.parse(/\{.*\}/.exec(message)[0])] } });
  await ready();
  expect([(await search('third')).status, provider.texts.at(-1)]).toEqual([0, 'third']);
  expect(await warning()).toBeUndefined();
});
