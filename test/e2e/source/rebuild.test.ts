import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { digest } from '../../../src/common/digest.js';
import { kubectl, OPERATOR_NAMESPACE } from '../../rig/cluster/kubectl.js';
import { API_KEY } from '../../rig/embedding-server.js';
import { until } from '../../rig/system.js';
import { following } from '../../support/postgres-scenario.js';
import { change } from '../../support/messages.js';
import { buildPipeline } from '../../support/pipeline.js';
import { readChunks, preparedRuntime, createRuntime, take } from '../../support/runtime.js';
import { keepSearching } from '../../support/searching.js';
import { keepWriting } from '../../support/writer.js';

const ROWS = 2000;
const KILL = ['--grace-period=0', '--force'];
/** PostgreSQL publishes an idle session's statistics within ten seconds. */
const STATISTICS_MS = 11_000;

async function readDigests(runtime) {
  const { texts, vectors } = await readChunks(runtime);
  return {
    texts,
    vectors: vectors.map(([id, hash, vector]) => [id, hash, vector.length, digest(vector.join())]),
  };
}

test('from 384 dimensions to 1024 under writes and searches, with a pod and the operator killed', async () => {
  const world = await following(ROWS, {
    embedding: { model: 'small-384' },
    runtime: { replicas: 2, batch: { size: 32 } },
  });
  const { source, provider, status, k, db, pipeline } = world;
  await world.create();
  await world.ready(400);
  const rowsRead = async () => {
    await sleep(STATISTICS_MS);
    const statement =
      "SELECT (seq_tup_read + idx_tup_fetch)::int AS n FROM pg_stat_user_tables WHERE relname = 'items'";
    return (await source.sql(statement))[0].n;
  };
  const [readBefore, outcomes] = await Promise.all([rowsRead(), keepSearching(world)]);
  const writer = await keepWriting(source.url, ROWS, 200);

  // The build's batches are slow until the kills are done, so that those fall within it.
  let slow = true;
  provider.fault = async (input, _normal, model) => {
    for (let n = 0; n < 100 && slow && model === 'large-1024' && input.length > 8; n++) await sleep(100);
  };
  await world.setSecret('other', { apiKey: API_KEY });
  const embedding = { model: 'large-1024', apiKeySecretRef: { name: 'other' } };
  await world.edit({ embedding });
  await world.condition('Ready', 'Building');
  const building = await until(
    'a pace',
    () => status().then((now) => now.build.secondsLeft > 0 && now.build.percent > 0 && now),
    120_000,
  );
  expect(building).toMatchObject({
    dimension: 384,
    build: { generation: 2, state: 'Building', changes: ['spec.embedding.model'] },
  });

  await k(
    'delete',
    'pod',
    (await world.pods()).find(({ metadata }) => metadata.name.startsWith('rag-')).metadata.name,
    ...KILL,
  );
  await kubectl('-n', OPERATOR_NAMESPACE, 'delete', 'pods', '--all', ...KILL);
  const inStore = createRuntime(pipeline, { db, operated: true });
  expect((await inStore.state()).record.next).toEqual({ number: 2, stage: 'building' });
  slow = false;
  await world.ready(400);
  expect(await status()).toMatchObject({
    dimension: 1024,
    generations: [
      { number: 2, role: 'serving', model: 'large-1024' },
      { number: 1, role: 'previous', dimension: 384 },
    ],
  });
  const asked = (await outcomes()).length;
  await until('searches after the switch', async () => (await outcomes()).length > asked + 6);
  const statements = await writer.stop();

  const searches = await outcomes();
  expect(searches.length).toBeGreaterThan(50);
  expect(
    searches.filter(({ status: code, hits, warnings }) => code !== 200 || hits !== 5 || warnings),
  ).toEqual([]);
  // Each statement reads one row at most, and a pass over the table would read them all.
  expect((await rowsRead()) - readBefore).toBeLessThan(statements + ROWS / 4);

  await world.shows({ backlog: 0, deadLetters: 0 });
  await world.clean();
  const spec = {
    document: pipeline.spec.document,
    embedding: { ...provider.embedding, model: embedding.model },
  };
  const [fresh, rows] = [
    await preparedRuntime(buildPipeline(spec), { db }),
    await source.sql('SELECT * FROM items'),
  ];
  while (rows.length > 0)
    await take(
      fresh,
      rows.splice(0, 100).map((row) => change('c', 10, row, { source: { name: 'items' } })),
    );
  const expected = await readDigests(fresh);
  expect(expected.vectors.length).toBeGreaterThan(ROWS / 2);
  expect(await readDigests(inStore)).toEqual(expected);

  await world.edit({ generations: { keepPreviousSeconds: 0 } });
  await until('the old tables to go', async () => !(await world.tables()).includes('rag_items__g1_vector'));
  const deployment = async () => JSON.stringify(await world.get('deployment', 'rag-items'));
  await until('the old key to leave the pods', async () => !(await deployment()).includes('RAG_KEY_mistral'));
  expect((await world.get('deployment', 'debezium-rag-items')).metadata.generation).toBe(1);
});
