import { expect, inject, onTestFinished, test } from 'vitest';
import { checkServer } from '../../src/postgres/preflight.js';
import { Postgres } from '../../src/postgres/connection.js';
import { readSlotWarnings } from '../../src/postgres/replication-risks.js';
import { selfSigned } from '../rig/certificate.js';
import { startPgBouncer } from '../rig/pgbouncer.js';
import { until } from '../rig/system.js';
import { database, findSourceFaults, ownPostgres, remedyIn } from '../support/postgres.js';

const TABLE = 'CREATE TABLE items (id int PRIMARY KEY, title text)';

function open(url: string) {
  const db = new Postgres({ url });
  onTestFinished(() => db.close());
  return db;
}

test('behind PgBouncer the direct address is asked for, whether it refuses our settings or drops them', async () => {
  const strict = await startPgBouncer(inject('postgresUrl'));
  const lenient = await startPgBouncer(inject('postgresUrl'), {
    ignore_startup_parameters: 'options,statement_timeout',
  });
  onTestFinished(async () => void (await Promise.all([strict.stop(), lenient.stop()])));
  await expect(open(strict.url).query('SELECT 1')).rejects.toThrow(
    "put the database's direct address in the URL",
  );
  expect(await checkServer(open(lenient.url), 'slot')).toEqual([
    { reason: 'Pooler', message: expect.stringContaining('direct address'), advisory: true },
  ]);
});

test('channel_binding=require takes SCRAM over TLS, and nothing less', async () => {
  const tls = selfSigned('127.0.0.1');
  const login = (url: string, query = 'channel_binding=require') =>
    open(`${url}?${query}`).query('SELECT 1 AS one');
  expect(await login((await ownPostgres({ tls })).url)).toEqual([{ one: 1 }]);
  for (const method of ['password', 'trust']) {
    const { url } = await ownPostgres({ tls, method });
    expect(await login(url, 'channel_binding=prefer')).toEqual([{ one: 1 }]);
    await expect(login(url)).rejects.toThrow('channel_binding=require, and the server does not offer that');
  }
  const plain = inject('postgresUrl');
  await expect(login(plain)).rejects.toThrow('does not support SSL');
  await expect(login(plain, 'channel_binding=require&sslmode=disable')).rejects.toThrow('needs TLS');
  await expect(login(plain, 'channel_binding=yes')).rejects.toThrow(
    'must be one of disable, prefer, require',
  );
});

test('a slot without a limit is warned of, and a managed server is told its own remedies', async () => {
  const server = await ownPostgres({ settings: { wal_level: 'replica', max_replication_slots: 0 } });
  const source = await database(TABLE, { server: server.url });
  await source.admin(`ALTER ROLE ${source.name} NOREPLICATION`);
  const warnings = () => readSlotWarnings(source.db, 'slot');
  const advice = async () =>
    [...(await findSourceFaults(source)), ...(await warnings())].map(({ message }) => message);
  const all = (...texts: string[]) => texts.map((text) => expect.stringContaining(text));

  await source.admin('CREATE ROLE cloudsqlsuperuser');
  expect(await advice()).toEqual(
    all(
      'flag cloudsql.logical_decoding=on',
      'REPLICATION; as a member of cloudsqlsuperuser',
      'flag max_replication_slots=5',
      'flag max_slot_wal_keep_size=',
    ),
  );
  await source.admin('DROP ROLE cloudsqlsuperuser; CREATE ROLE rds_replication');
  const onRds = await advice();
  expect(onRds).toEqual(
    all('rds.logical_replication=1', 'GRANT rds_replication TO', 'parameter group', 'parameter group'),
  );
  await source.admin(remedyIn(onRds[1]));
  expect(await advice()).toHaveLength(3);

  await source.admin('DROP ROLE rds_replication');
  const [{ reason, message }] = await warnings();
  expect(reason).toBe('SlotUnlimited');
  await source.admin(remedyIn(message));
  await source.admin('SELECT pg_reload_conf()');
  await until('the warning to go', async () => (await warnings()).length === 0);
});
