import { expect, inject, test } from 'vitest';
import { apply, getJson, kubectl } from '../../rig/cluster/kubectl.js';
import { until } from '../../rig/system.js';
import { proxyTo, queueExists, rows, scenario } from '../../support/cluster.js';
import { merged } from '../../support/merged.js';

test('Retain keeps the data and a backlog, stops the queue filling, and the next pipeline adopts both', async () => {
  const { start, queue, shows, k, ready, remove, condition, events, namespace } = await scenario();
  await start();
  await queue.publish(rows(0, 2));
  await shows({ documents: 2 });
  await k('scale', 'rag/items', '--replicas=0');
  await ready();
  await until('no consumer', async () => (await queue.consumers()) === 0);
  await queue.publish(rows(2, 5));

  await remove();
  await queue.publish(rows(5, 9));
  expect(await queue.ready()).toBe(3);
  await until(
    'the children to go',
    async () =>
      (
        await getJson(
          '-n',
          namespace,
          'deployment,service,pdb,configmap,secret',
          '-l',
          'rag-operator.dev/pipeline',
        )
      ).items.length === 0,
  );

  await start();
  await shows({ documents: 5, backlog: 0 });
  expect((await condition('ChangesMissed', 'Adopted')).message).toMatch(
    /changes between 20\S+Z and 20\S+Z were missed/,
  );
  expect(await events()).toContainEqual(expect.objectContaining({ type: 'Warning', reason: 'Adopted' }));
});

test('a pipeline with another key is refused the retained index, which stays whole', async () => {
  const { start, create, queue, shows, remove, condition, resource, pods } = await scenario();
  await start();
  await queue.publish(rows(0, 2));
  await shows({ documents: 2 });
  await remove();

  await apply([merged(resource, { spec: { document: { key: ['title'] } } })]);
  expect((await condition('Stalled', 'SpecDoesNotFit')).message).toContain('another spec.document.key');
  await until('no pods', async () => (await pods()).length === 0);
  await remove();
  await create();
  await shows({ documents: 2 });
});

test('Delete removes what the pipeline owns, and nothing else', async () => {
  const { start, queue, shows, db, remove, tables } = await scenario({ deletionPolicy: 'Delete' });
  await start();
  await queue.publish(rows(0, 2));
  await shows({ documents: 2 });
  await db.query('CREATE rag_items__notes:1; CREATE document:1');

  await remove();
  expect((await tables()).sort()).toEqual(['document', 'rag_items__notes']);
  expect((await db.query('INFO FOR DB'))[0].analyzers).toEqual({});
  expect([await queueExists(queue.queue), await queueExists(queue.deadLetterQueue)]).toEqual([false, false]);
  await queue.channel.checkExchange(queue.exchange);
  await expect(queue.channel.checkExchange(queue.deadLetterExchange)).rejects.toThrow('404');
});

test.each([
  ['its Secrets', ({ k, remove }) => k('delete', 'secret', 'rabbitmq', 'surrealdb', 'mistral').then(remove)],
  ['its namespace', ({ namespace }) => kubectl('delete', 'namespace', namespace, '--timeout=150s')],
])('a pipeline is cleaned up although %s went first', async (_, deleteAll) => {
  const world = await scenario({ deletionPolicy: 'Delete' });
  await world.start();
  await deleteAll(world);
  expect([await world.tables(), await queueExists(world.queue.queue)]).toEqual([[], false]);
});

test('a pipeline whose broker went first waits, says why, and then goes', async () => {
  const broker = await proxyTo(inject('rabbitmqUrl'));
  const { start, remove, condition, events, queue, tables } = await scenario(
    { deletionPolicy: 'Delete', runtime: { replicas: 0 } },
    { brokerUrl: broker.url },
  );
  await start();
  broker.down();
  const [blocked] = await Promise.all([condition('Ready', 'CleanupBlocked'), remove()]);
  expect(blocked.message).toContain(`the queue ${queue.queue} is still bound`);
  expect(await events()).toContainEqual(
    expect.objectContaining({ reason: 'CleanupAbandoned', message: expect.stringContaining(queue.queue) }),
  );
  expect(await tables()).toEqual([]);
});

test("a namesake in another namespace is refused the first one's tables, and cannot destroy them", async () => {
  const first = await scenario();
  await first.start();
  await first.queue.publish(rows(0, 2));
  await first.shows({ documents: 2 });

  const { store, source } = first.resource.spec;
  const second = await scenario({ store, source, deletionPolicy: 'Delete' });
  await second.create();
  expect((await second.condition('Stalled', 'TablesTaken')).message).toContain(
    `belong to the pipeline ${first.namespace}/items`,
  );
  expect([await second.pods(), (await second.status()).documents]).toEqual([[], undefined]);
  await second.remove();

  await first.queue.publish(rows(2, 3));
  await first.shows({ documents: 3, chunks: 3 });
});

test('a Secret of another namespace is not found, and cannot be named', async () => {
  const [owner, other] = [await scenario(), await scenario()];
  await other.k('delete', 'secret', 'rabbitmq');
  await other.create();
  expect((await other.condition('BrokerReady', 'SecretMissing')).status).toBe('False');
  for (const urlSecretRef of [
    { name: `../../${owner.namespace}/secrets/rabbitmq` },
    { name: `${owner.namespace}/rabbitmq` },
  ]) {
    await expect(other.edit({ source: { rabbitmq: { urlSecretRef } } })).rejects.toThrow(
      'spec.source.rabbitmq.urlSecretRef.name',
    );
  }
});
