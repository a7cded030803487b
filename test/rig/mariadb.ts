import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { aptInstall, daemon, freePort, onPath, until } from './system.js';

/** A MariaDB of its own, with a binlog of rows, and the user `rag`. `sql` gives a line per row. */
export async function startMariaDB() {
  if (!onPath('mariadb-install-db') || !onPath('mariadb'))
    aptInstall(['mariadb-server-core', 'mariadb-client-core']);
  const [folder, port] = [mkdtempSync(join(tmpdir(), 'rag-mariadb-')), await freePort()];
  const [socket, password] = [`--socket=${folder}/socket`, 'maria-password'];
  const common = ['--no-defaults', `--datadir=${folder}/data`, `--user=${userInfo().username}`];
  execFileSync(
    'mariadb-install-db',
    [...common, '--skip-test-db', '--auth-root-authentication-method=normal'],
    { stdio: 'pipe' },
  );
  const flags = [
    socket,
    `--port=${port}`,
    '--bind-address=127.0.0.1',
    '--skip-name-resolve',
    '--log-bin=binlog',
    '--binlog-format=ROW',
    '--server-id=1',
  ];
  const server = daemon(
    onPath('mariadbd') ?? '/usr/sbin/mariadbd',
    [...common, ...flags],
    join(folder, 'log'),
  );
  const sql = (input: string) =>
    execFileSync('mariadb', ['--no-defaults', socket, '--user=root', '--batch', '--skip-column-names'], {
      input,
      encoding: 'utf8',
      stdio: 'pipe',
    });
  await until('MariaDB', () => sql('SELECT 1'));
  sql(`CREATE USER rag@'127.0.0.1' IDENTIFIED BY '${password}'; GRANT ALL ON *.* TO rag@'127.0.0.1';`);
  return {
    port,
    password,
    sql,
    async stop() {
      await server.stop('SIGKILL');
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
