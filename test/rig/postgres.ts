import { execFileSync } from 'node:child_process';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { installFromConda } from './conda.js';
import { aptInstall, daemon, freePort, until } from './system.js';

const DEBIAN = '/usr/lib/postgresql';
const PASSWORD = 'admin-password';

/** `debian` is the version that Debian has, which is 15 on the build machines. */
type Version = 'debian' | '18';

/** With pgvector, which the search benchmark compares. */
export function postgres18Binaries() {
  return installFromConda('postgresql=18.4', 'pgvector=0.8.1');
}

export function postgresBinaries() {
  const find = () =>
    (existsSync(DEBIAN) ? readdirSync(DEBIAN) : [])
      .map((version) => join(DEBIAN, version, 'bin'))
      .findLast((folder) => existsSync(join(folder, 'initdb')));
  if (!find()) aptInstall(['postgresql']);
  return find()!;
}

/** A PostgreSQL of its own. `url` is its superuser's. It refuses to run as root, so there it runs as nobody. */
export async function startPostgres({
  host = '127.0.0.1',
  settings = {},
  tls = undefined,
  method = 'scram-sha-256',
  standbyOf = undefined,
  version = (process.env.RAG_TEST_POSTGRES ?? 'debian') as Version,
} = {}) {
  const [port, folder] = [await freePort(), mkdtempSync(join(tmpdir(), 'rag-postgres-'))];
  const bin = version === '18' ? await postgres18Binaries() : postgresBinaries();
  const user = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : undefined;
  const files = {
    password: PASSWORD,
    hba: `${tls ? 'hostssl' : 'host'} all all all ${method}\nhost replication all all scram-sha-256\n`,
    ...tls,
  };
  for (const [name, content] of Object.entries(files))
    writeFileSync(join(folder, name), content, { mode: 0o600 });
  if (user)
    for (const name of ['.', ...Object.keys(files)]) chownSync(join(folder, name), user.uid, user.gid);

  const options = { ...user, cwd: folder };
  const init = [
    '-D',
    'data',
    '-U',
    'postgres',
    '--pwfile=password',
    '-A',
    'scram-sha-256',
    '-E',
    'UTF8',
    '--locale=C',
    '--no-sync',
  ];
  const backup = ['-D', 'data', '--checkpoint=fast', '--no-sync', '--dbname', standbyOf?.url];
  if (standbyOf) {
    execFileSync(join(bin, 'pg_basebackup'), backup, options);
    writeFileSync(join(folder, 'data/standby.signal'), '');
  } else execFileSync(join(bin, 'initdb'), init, options);
  const flags = Object.entries({
    listen_addresses: host,
    port,
    unix_socket_directories: '',
    hba_file: join(folder, 'hba'),
    wal_level: 'logical',
    max_replication_slots: 100,
    max_wal_senders: 30,
    fsync: 'off',
    ...(tls && { ssl: 'on', ssl_cert_file: join(folder, 'cert'), ssl_key_file: join(folder, 'key') }),
    ...settings,
  }).flatMap((pair) => ['-c', pair.join('=')]);
  const server = daemon(join(bin, 'postgres'), ['-D', 'data', ...flags], join(folder, 'log'), {}, options);

  const url = `postgresql://postgres:${PASSWORD}@${host}:${port}/postgres`;
  await until('PostgreSQL', async () => (await connectTo(url, tls)).end().then(() => true));
  return {
    url,
    folder,
    async stop() {
      await server.stop('SIGQUIT');
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

export async function connectTo(url: string, tls = undefined) {
  const client = new pg.Client({ connectionString: url, ssl: tls && { rejectUnauthorized: false } }).on(
    'error',
    () => {},
  );
  await client.connect();
  return client;
}
