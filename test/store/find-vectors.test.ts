import { expect, test } from 'vitest';
import { findEmbeddedHashes, findVectors } from '../../src/store/documents/find-vectors.js';
import { buildPipeline } from '../support/pipeline.js';
import { preparedRuntime } from '../support/runtime.js';

test('each stored vector is found once, among runs of stored and of new digests', async () => {
  const { store } = await preparedRuntime(buildPipeline({ embedding: { provider: 'none' } }));
  const hashes = Array.from({ length: 300 }, (_, n) => String(n));
  const stored = hashes.filter((_, n) => n < 64 || n === 150 || n >= 250);
  const rows = stored.flatMap((hash) =>
    ['a', 'b'].map((document) => ({ id: [document, hash], hash, embedding: [1, Number(hash)] })),
  );
  await store.db.query(`INSERT INTO ${store.tables.vector(1)} $rows RETURN NONE`, { rows });

  expect(await findEmbeddedHashes(store, 1, hashes)).toEqual(stored);
  expect([...(await findVectors(store, 1, hashes))]).toEqual(stored.map((hash) => [hash, [1, Number(hash)]]));
});
