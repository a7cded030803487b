import { randomBytes } from 'node:crypto';
import { inject, onTestFailed, onTestFinished } from 'vitest';
import { inspectDatabase } from '../../src/controller/postgres-source/steps/inspect-database.js';
import { Postgres } from '../../src/postgres/connection.js';
import { startDebezium } from '../rig/debezium.js';
import { connectTo, startPostgres } from '../rig/postgres.js';
import { buildPipeline } from './pipeline.js';

/** A new database, whose owner may replicate and is no superuser. `sql` runs as that owner, and `admin` as the superuser. */
export async function database(ddl = '', { server = inject('postgresUrl'), tls = undefined } = {}) {
  const name = `d${randomBytes(5).toString('hex')}`;
  const password = 'p@ss wörd\\:#';
  const root = await connectTo(server, tls);
  await root.query(`CREATE ROLE ${name} LOGIN REPLICATION PASSWORD '${password}'`);
  await root.query(`CREATE DATABASE ${name} OWNER ${name}`);
  await root.end();

  const adminUrl = Object.assign(new URL(server), { pathname: name });
  const { href: url } = Object.assign(new URL(adminUrl), {
    username: name,
    password: encodeURIComponent(password),
  });
  const [owner, superuser, db] = [
    await connectTo(url, tls),
    await connectTo(adminUrl.href, tls),
    new Postgres({ url }),
  ];
  onTestFinished(async () => void (await Promise.all([owner.end(), superuser.end(), db.close()])));
  const sql = async (text: string, values?) => (await owner.query(text, values)).rows;
  await sql(ddl);
  return {
    name,
    url,
    password,
    db,
    sql,
    admin: async (text: string) => (await superuser.query(text)).rows,
    /** All that a pipeline may have made. */
    leftovers: () =>
      sql(`SELECT slot_name::text AS name FROM pg_replication_slots WHERE database = current_database()
           UNION ALL SELECT pubname::text FROM pg_publication UNION ALL SELECT nspname::text FROM pg_namespace WHERE nspname LIKE 'rag%'`),
  };
}

/** A server of the test's own. */
export async function ownPostgres(options = {}) {
  const server = await startPostgres(options);
  onTestFinished(server.stop);
  return server;
}

export const ITEMS = { schema: 'public', name: 'items' };

/** What the operator would find wrong before it follows `items`. */
export async function findSourceFaults(source, postgres = {}, document = {}) {
  const pipeline = buildPipeline({
    document,
    source: { postgres: { urlSecretRef: { name: 'postgres' }, table: 'items', ...postgres } },
  });
  return (await inspectDatabase(source.db, pipeline, ITEMS, { slot: `rag_${source.name}` }, 'uid')).faults;
}

/** The first statement that a message says to run. */
export const remedyIn = (message: string) => /run (.*?;)/.exec(message)[1];

/** The real Debezium engine, for the length of a test. */
export async function debezium(filesFor, env = {}) {
  const server = await startDebezium(filesFor, env);
  let log;
  onTestFailed(() => console.error(log.slice(-5000)));
  onTestFinished(() => ((log = server.log()), server.stop()));
  return server;
}
