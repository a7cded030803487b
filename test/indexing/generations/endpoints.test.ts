import { expect, test } from 'vitest';
import { API_KEY } from '../../rig/embedding-server.js';
import { NO_HUB } from '../../rig/model.js';
import { editable, finishBuild, buildItem } from '../../support/generations.js';
import { change } from '../../support/messages.js';
import { mistral, buildPipeline, tempFolder } from '../../support/pipeline.js';
import { readIndexCounts, preparedRuntime, search, shared, take } from '../../support/runtime.js';

// An embedded store is the user's own, and is believed. A server is shared, and is not.
const believed = shared.embedded;
const byVector = (runtime) =>
  search(runtime, 'boots', { mode: 'vector' }).then((hits) => hits.length, String);
const REFUSED = expect.stringContaining('spec.embedding.formerEndpoints');

const rewrite = ({ store: { db, tables } }, embedding) =>
  db.query(`UPDATE ${tables.generation} MERGE $changes`, { changes: { recipe: { embedding } } });

test("an address that is written into a server's store gets no key, row or question", async () => {
  const [{ first, edit }, other] = [await editable(3), await mistral()];
  await rewrite(first, { baseUrl: other.url });
  const pod = await edit({}, { operated: true });
  await take(pod, [change('c', 10, buildItem(3))]);
  expect([await byVector(pod), other.requests.length > 0]).toEqual([4, false]);

  await rewrite(first, { hidden: { model: 'another-8' } });
  const later = await edit({}, { operated: true });
  await take(later, [change('c', 10, buildItem(4))]);
  // A folder's address is called, but without the key for the manifest's server.
  expect(await byVector(later)).toEqual(believed ? expect.stringContaining('key is missing') : REFUSED);
  expect(await readIndexCounts(later)).toMatchObject({ documents: 5, pending: 1 });
  expect(other.requests.length > 0).toBe(believed);
});

test('with no operator, the old provider serves once it is named, and the build ends either way', async () => {
  const [{ edit, provider }, other] = [await editable(3), await mistral()];
  const embedding = { provider: 'openai', baseUrl: other.url, model: 'new-24' };
  const options = { env: { OPENAI_API_KEY: API_KEY } };
  const naming = await edit({ embedding: { ...embedding, formerEndpoints: [provider.embedding] } }, options);
  expect([await byVector(naming), provider.texts]).toEqual([3, ['boots']]);

  const silent = await edit({ embedding }, options);
  expect(await byVector(silent)).toEqual(believed ? 3 : REFUSED);
  expect(await search(silent, 'boots')).toHaveLength(3);
  await take(silent, [change('c', 10, buildItem(3))]);
  await finishBuild(silent);
  expect([(await silent.state()).serving.dimension, await byVector(silent)]).toEqual([24, 4]);
});

test.each([302, 307, 308])('a redirect with %i takes nothing to another address', async (status) => {
  const [{ first, provider }, other] = [await editable(1), await mistral()];
  provider.fault = () => ({ status, headers: { location: `${other.url}/v1/embeddings` }, body: {} });
  await take(first, [change('c', 10, buildItem(1))]);
  expect([await byVector(first), other.requests]).toEqual([expect.stringMatching(/redirect.*baseUrl/), []]);
});

test('the fault that a pod reports quotes no variable from a Secret', async () => {
  const env = {
    HF_ENDPOINT: `${NO_HUB}/hidden-path`,
    HF_TOKEN: 'hidden-one\nhidden-two',
    RAG_SECRET_VARIABLES: 'HF_ENDPOINT,HF_TOKEN',
    RAG_CACHE_DIR: tempFolder(),
  };
  const pod = await preparedRuntime(
    buildPipeline({ embedding: { provider: 'local', model: 'team/model' } }),
    {
      env,
    },
  );
  const { reason } = await pod.models.check((await pod.state()).serving);
  expect(reason).toContain('team/model');
  expect(reason + pod.log.lines.join()).not.toContain('hidden-');
});
