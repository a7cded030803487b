import type { ConnectionOptions } from 'node:tls';
import pg from 'pg';
import type { TableName } from '../api/spec/postgres.js';
import { describeError, explainConnectError, redact, shorten } from '../common/errors.js';
import { Semaphore } from '../common/semaphore.js';
import { withTimeout } from '../common/time.js';
import { RequiredBinding } from './channel-binding.js';
import { PostgresError } from './errors.js';
import { parsePostgresUrl, type PostgresAccess, type PostgresAddress } from './url.js';

export const { escapeIdentifier: quoteIdentifier, escapeLiteral: quoteLiteral } = pg;

export const quoteTable = ({ schema, name }: TableName): string =>
  `${quoteIdentifier(schema)}.${quoteIdentifier(name)}`;

/** For statements that read pages of the user's rows. */
export const READ_TIMEOUT_MS = 60_000;

export const POOLER_ADVICE =
  "the URL leads to a connection pooler such as PgBouncer, which drops the session's settings and may not carry replication; put the database's direct address in the URL";

const CONNECT_TIMEOUT_MS = 10_000;
const IDLE_MS = 60_000;

/** Runs statements one at a time, each with a time-out. A session that is broken or idle is dropped. */
export class Postgres {
  #client: pg.Client | undefined;
  #idle: NodeJS.Timeout | undefined;
  readonly #turns = new Semaphore(1);

  constructor(
    readonly access: PostgresAccess,
    private readonly timeoutMs = 15_000,
  ) {}

  /** Throws PostgresError. */
  query<Row = Record<string, unknown>>(text: string, values: unknown[] = []): Promise<Row[]> {
    return this.#turns.run(async () => {
      clearTimeout(this.#idle);
      const client = (this.#client ??= await this.#connect());
      try {
        return (await withTimeout(client.query(text, values), this.timeoutMs + 2000)).rows as Row[];
      } catch (error) {
        const refused = error instanceof pg.DatabaseError;
        if (!refused || error.severity !== 'ERROR') this.close();
        // The message about a value that cannot be read would quote it.
        const cause =
          refused && error.code?.startsWith('22') ? `data exception ${error.code}` : describeError(error);
        throw new PostgresError(`PostgreSQL: ${shorten(cause, 300)}`, refused ? error.code : undefined);
      } finally {
        this.#idle = setTimeout(() => this.close(), IDLE_MS).unref();
      }
    });
  }

  close(): void {
    this.#client?.end().catch(() => undefined);
    this.#client = undefined;
  }

  async #connect(): Promise<pg.Client> {
    const address = parsePostgresUrl(this.access);
    const optional = ['allow', 'prefer'].includes(address.sslMode);
    try {
      return await this.#open(address, buildTlsOptions(address)).catch((error: unknown) => {
        if (optional && describeError(error).includes('does not support SSL'))
          return this.#open(address, false);
        throw error;
      });
    } catch (error) {
      const where = `PostgreSQL at ${address.host}:${address.port}`;
      if (!(error instanceof pg.DatabaseError))
        throw new PostgresError(
          `cannot reach ${where}: ${redact(explainConnectError(error, 'spec.source.postgres'))}`,
        );
      if (error.message.includes('unsupported startup parameter'))
        throw new PostgresError(`${where} refused the login: ${POOLER_ADVICE}`, error.code);
      const cause =
        error.code === '28P01' ? "the URL's user name or password" : `the login: ${error.message}`;
      throw new PostgresError(`${where} refused ${cause}`, error.code);
    }
  }

  async #open(address: PostgresAddress, ssl: ConnectionOptions | false): Promise<pg.Client> {
    const { host, port, database, user, password, channelBinding } = address;
    const binding = channelBinding === 'require' ? new RequiredBinding() : undefined;
    const client = new pg.Client({
      host: host.replace(/^\[|\]$/g, ''),
      port,
      database,
      user,
      // A function, since an empty text would make the client look for a password in the environment.
      password: () => {
        binding?.checkOffered();
        return password;
      },
      ssl,
      enableChannelBinding: channelBinding !== 'disable',
      application_name: 'rag-operator',
      keepAlive: true,
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      statement_timeout: this.timeoutMs,
      options:
        '-c TimeZone=UTC -c DateStyle=ISO -c IntervalStyle=iso_8601 -c extra_float_digits=1 -c row_security=off',
    });
    client.on('error', () => this.#client === client && this.close());
    binding?.observe(client);
    try {
      await client.connect();
      binding?.checkFinished();
    } catch (error) {
      client.end().catch(() => undefined);
      throw error;
    }
    return client;
  }
}

function buildTlsOptions({ sslMode, ca, host }: PostgresAddress): ConnectionOptions | false {
  if (sslMode === 'disable') return false;
  if (sslMode === 'verify-full') return { ca, host };
  return sslMode === 'verify-ca'
    ? { ca, checkServerIdentity: () => undefined }
    : { rejectUnauthorized: false };
}
