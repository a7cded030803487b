import { expect, inject, onTestFinished, test } from 'vitest';
import { Connection } from '../../src/store/client/connection.js';
import { createServerEndpoint } from '../../src/store/client/connect-server.js';
import { change } from '../support/messages.js';
import { buildPipeline } from '../support/pipeline.js';
import { readIndexCounts, exported, preparedRuntime, search, take } from '../support/runtime.js';

test('200 rows of 600 kB, which no one message of the store could hold, are exported and truncated', async () => {
  const runtime = await preparedRuntime(buildPipeline({ document: { template: '{{title}}' } }));
  const blob = 'x'.repeat(600_000);
  await take(
    runtime,
    Array.from({ length: 200 }, (_, id) => change('c', 10, { id, title: 'boots', blob })),
  );
  expect(await exported(runtime)).toHaveLength(200);
  await take(runtime, [change('t', 20, null)]);
  expect(await readIndexCounts(runtime)).toMatchObject({ documents: 0, chunks: 0 });
});

test('a search that times out ends neither a call of the indexer nor another read', async () => {
  const endpoint = createServerEndpoint(inject('surrealdb'));
  const db = new Connection(endpoint);
  onTestFinished(() => db.close());
  const runtime = await preparedRuntime(buildPipeline(), { db });
  await take(runtime, [change('c', 10, { id: 1, title: 'boots' })]);
  expect(await search(runtime, 'boots')).toHaveLength(1);
  const { reader } = db;
  const others = [db, reader].map((one) => one.query('SLEEP 2s; RETURN 1'));
  await reader.query('RETURN 0');

  const query = reader.query.bind(reader);
  reader.query = (statements, bindings) => query(`SLEEP 10s; ${statements}`, bindings);
  endpoint.callTimeoutMs = 200;
  await expect(search(runtime, 'boots')).rejects.toThrow('no answer within');
  [reader.query, endpoint.callTimeoutMs] = [query, 60_000];

  expect((await Promise.all(others)).map((results) => results[1])).toEqual([1, 1]);
  expect(await search(runtime, 'boots')).toHaveLength(1);
});
