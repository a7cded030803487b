import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { apply } from '../../rig/cluster/kubectl.js';
import { startRagctl } from '../../support/cli.js';
import { rows, scenario } from '../../support/cluster.js';
import { merged } from '../../support/merged.js';
import { change } from '../../support/messages.js';
import { tempFolder } from '../../support/pipeline.js';

test('a model that fails leaves the old one serving; the next is planned, compared, promoted and reverted', async () => {
  const world = await scenario({ generations: { promotion: 'Manual' } });
  const { queue, shows, edit, condition, ragctl, ready, status, provider } = world;
  await world.start();
  await queue.publish(rows(0, 20));
  await shows({ documents: 20 });

  await edit({ embedding: { model: 'unknown' } });
  expect((await condition('GenerationReady', 'NewModelFailing')).message).toMatch(
    /Invalid model.*generation 1 serves/,
  );
  await condition('EmbeddingReady', 'Probed');
  expect(
    JSON.parse((await ragctl('search', 'row', '--mode', 'vector', '-o', 'json')).stdout).hits,
  ).toHaveLength(10);

  const edited = merged(world.resource, { spec: { embedding: { model: 'new-24' } } });
  const [manifest, queries] = ['edited.json', 'queries.jsonl'].map((name) => join(tempFolder(), name));
  writeFileSync(manifest, JSON.stringify(edited));
  writeFileSync(queries, '{"text": "row 7", "relevant": ["7"]}');
  expect((await startRagctl(['plan', '-f', manifest]).done).stdout).toMatch(
    /Build generation 3 from 20 [^]*new-24 +20 +20/,
  );
  await apply([edited]);
  await condition('GenerationReady', 'AwaitingPromotion');
  await ready();
  const { results } = JSON.parse(
    (await ragctl('eval', '--queries', queries, '--compare', '--mode', 'hybrid', '-o', 'json')).stdout,
  );
  expect(results).toMatchObject([
    { generation: 1, role: 'serving', recall: 1 },
    { generation: 3, role: 'next', recall: 1 },
  ]);
  expect(await ragctl('promote')).toMatchObject({ status: 0, stdout: 'Generation 3 serves.\n' });
  await shows({ dimension: 24 });

  const embedded = provider.texts.length;
  await edit({ embedding: { model: null } });
  await ready();
  expect([(await status()).dimension, provider.texts.length]).toEqual([64, embedded]);
  expect((await world.events()).filter(({ reason }) => reason === 'Promoted')).toHaveLength(2);

  // kubectl drops the null, so that this apply changes nothing but its annotation.
  await queue.publish([change('u', 20, { id: 0, title: 'row 0', deleted_at: '2026-01-05' })]);
  const applyWhere = (where) => apply([merged(world.resource, { spec: { document: { where } } })]);
  await applyWhere({ id: { lt: 15 } });
  await shows({ documents: 15, leftOutRows: 5 });
  await applyWhere({ id: { lt: 15 }, deleted_at: null });
  await shows({ documents: 14, leftOutRows: 6 });
  // The API server keeps a null in a list, which is the form for a merge patch.
  await edit({ document: { where: { id: null, deleted_at: { nin: [null] } } } });
  await shows({ documents: 1, leftOutRows: 19 });
});
