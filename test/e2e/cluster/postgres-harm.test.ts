import { expect, inject, onTestFinished, test } from 'vitest';
import { HOST } from '../../rig/cluster/kubectl.js';
import { startRabbitMQ } from '../../rig/rabbitmq.js';
import { until } from '../../rig/system.js';
import { proxyTo } from '../../support/cluster.js';
import { following } from '../../support/postgres-scenario.js';
import { ownPostgres, remedyIn } from '../../support/postgres.js';

test('on 18 a pipeline is refused, is warned, verifies a rewrite, gives way while its store hangs, and names an event that is too large', async () => {
  const [server, broker, store] = await Promise.all([
    ownPostgres({ host: HOST, version: '18' }),
    startRabbitMQ({ host: HOST, settings: { max_message_size: 200_000 } }),
    proxyTo(inject('surrealdb').url),
  ]);
  onTestFinished(broker.stop);
  const { source, create, condition, ready, clean, status, edit, k, remove } = await following(
    20,
    { store: { surrealdb: { url: store.url } } },
    { server: server.url, brokerUrl: broker.url },
  );
  const warned = async () => (await status()).warnings.map(({ reason }) => reason);

  await source.sql('ALTER TABLE items ADD twice int GENERATED ALWAYS AS (id * 2), REPLICA IDENTITY FULL');
  await source.admin('CREATE PUBLICATION everything FOR ALL TABLES');
  await create();
  const refusal = await condition('SourceReady', 'ReplicaIdentity');
  await source.sql(remedyIn(refusal.message));
  await condition('SourceReady', 'AllTablesPublication');
  await source.admin('DROP PUBLICATION everything');
  await ready(300);
  expect(await warned()).toEqual(['SlotUnlimited']);

  await source.sql('ALTER TABLE items ALTER title TYPE text USING upper(title)');
  await until('the repair', async () => (await status()).source.verify.repaired === 20, 200_000);

  // This one publishes no updates, so only the pipeline's own can fail them.
  await source.admin("CREATE PUBLICATION later FOR ALL TABLES WITH (publish = 'insert')");
  await until('the warning', async () => (await warned()).includes('AllTablesPublication'));
  await ready();

  store.stall();
  await source.sql('ALTER TABLE items REPLICA IDENTITY FULL');
  await until('an update to work', () => source.sql("UPDATE items SET title = 'unheard' WHERE id = 1"));
  await source.sql('DELETE FROM items WHERE id = 2');
  const gaveWay = await condition('SourceReady', 'GaveWay');
  expect(await source.leftovers()).toEqual([{ name: 'later' }]);
  store.up();
  await source.sql(remedyIn(gaveWay.message));
  await ready(300);
  await clean();
  expect(await warned()).toContain('AllTablesPublication');

  await source.sql("UPDATE items SET note = repeat('private ', 50000) WHERE id = 3");
  expect((await condition('SourceReady', 'EventTooLarge')).message).toContain('spec.document.exclude');
  expect(await k('get', 'rag,events,pods', '-o', 'yaml')).not.toContain('private');
  await source.sql("UPDATE items SET title = 'behind it' WHERE id = 4");
  await edit({ document: { exclude: ['note'] } });
  await condition('SourceReady', 'Streaming');
  await ready(300);
  await clean();
  await remove();
});
