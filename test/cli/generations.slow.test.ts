import { expect, test } from 'vitest';
import { until } from '../rig/system.js';
import { project } from '../support/cli.js';
import { mistral } from '../support/pipeline.js';

const ROWS = 'id,title,cost\n1,dry boots,5\n2,warm tent,6\n3,small stove,7\n';

async function indexed() {
  const provider = await mistral();
  const buildEmbedding = (model, more = {}) => ({ ...provider.embedding, model, ...more });
  const world = project({ document: { template: '{{title}}' }, embedding: buildEmbedding('old-8') });
  expect((await world.ragctl('run', ['--input', world.write('rows.csv', ROWS)])).status).toBe(0);
  const status = async () => JSON.parse((await world.ragctl('status', ['-o', 'json'])).stdout);
  return { ...world, provider, buildEmbedding, status };
}

test('plan, build, compare, promote and revert, from the store alone', async () => {
  const { ragctl, edit, write, buildEmbedding, status, provider, search } = await indexed();
  edit({ embedding: buildEmbedding('codestral-embed'), generations: { promotion: 'Manual' } });
  const plan = await ragctl('plan');
  expect(plan.stdout).toMatch(
    /^Build generation 2 from 3 stored documents for spec.embedding.model, then wait/,
  );
  expect(plan.stdout).toMatch(/2 +codestral-embed +3 +3 +9 +under \$0.01/);
  expect(JSON.parse((await ragctl('plan', ['--price', '2', '-o', 'json'])).stdout).work[0].costUsd).toBe(
    18e-6,
  );
  expect(await ragctl('promote')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('no next generation'),
  });

  expect(await ragctl('run')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('Generation 2 is complete'),
  });
  const queries = write('queries.jsonl', '{"text": "boots", "relevant": ["1"]}');
  const compared = await ragctl('eval', ['--queries', queries, '--compare', '--mode', 'vector']);
  expect(compared.stdout).toMatch(
    /1 \(serving\) +old-8 +vector +\d.*\n2 \(next\) +codestral-embed +vector +1.000/,
  );
  expect((await ragctl('promote')).stdout).toBe('Generation 2 serves.\n');
  expect((await ragctl('status')).stdout).toMatch(
    /Serving +generation 2: codestral-embed, 64 .*\nPrevious +generation 1/,
  );
  expect(await search('tent', '--mode', 'vector', '--generation', 'previous')).toHaveLength(3);

  provider.texts.length = 0;
  edit({});
  expect((await ragctl('run')).status).toBe(0);
  expect([(await status()).dimension, provider.texts]).toEqual([8, []]);
});

test('a run says why an edit did not take effect, and the index still answers', async () => {
  const { ragctl, edit, buildEmbedding, search, exported } = await indexed();
  edit({ embedding: buildEmbedding('unknown'), document: { template: '{{title}}', exclude: ['cost'] } });
  expect(await ragctl('run')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/generation 1 still serves, and not 2: .*Invalid model/),
  });
  expect(await search('tent', '--mode', 'vector')).toHaveLength(3);
  expect((await exported())[0].columns).toEqual({ id: '1', title: 'dry boots' });

  edit({ embedding: buildEmbedding('new-24', { limits: { tokensPerDay: 1 } }) });
  expect((await ragctl('run')).stderr).toContain(
    "and not 3: today's spec.embedding.limits.tokensPerDay is spent",
  );
});

test('with --serve it answers while it builds', async () => {
  const { start, edit, buildEmbedding, provider } = await indexed();
  let release;
  const gate = new Promise((resolve) => (release = resolve));
  provider.fault = (_input, _normal, model) => (model === 'new-24' ? gate : undefined);
  edit({ embedding: buildEmbedding('new-24') });
  const [url] = await start('run', ['--serve', '--port', '0']).awaitLog(/http:\/\/127.0.0.1:\d+/);
  const call = async (path, body?) =>
    (await fetch(url + path, { method: body ? 'POST' : 'GET', body: JSON.stringify(body) })).json();
  expect((await call('/v1/search', { query: 'tent', mode: 'vector' })).hits).toHaveLength(3);
  expect(await call('/v1/promote', {})).toEqual({
    error: 'generation 2 cannot serve yet: it is still building',
  });
  expect((await call('/v1/plan', { spec: { chunking: { maxTokens: 1 } } })).error).toContain(
    'spec.chunking.maxTokens',
  );
  release();
  await until('the switch', async () => (await call('/v1/status')).dimension === 24);
  expect((await call('/v1/search', { query: 'tent', mode: 'vector' })).hits[0].id).toBe('2');
});
