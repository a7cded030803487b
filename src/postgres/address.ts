import { UserError } from '../common/errors.js';

/** PostgreSQL is down, refuses us, or failed a statement. The message holds no credentials. */
export class PostgresError extends UserError {
  constructor(
    message: string,
    /** The SQLSTATE, where the server gave one. */
    readonly code?: string,
  ) {
    super(message);
  }
}

export interface PostgresAccess {
  url: string;
  /** PEM. It replaces the system's authorities. */
  ca?: string;
}

const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;

export interface PostgresAddress {
  /** An IPv6 address is in brackets. */
  host: string;
  port: number;
  database: string;
  user: string;
  password: string;
  sslMode: (typeof SSL_MODES)[number];
  ca?: string;
}

/** Reads a URL as libpq does, so that the product and Debezium connect alike. Throws PostgresError. */
export function postgresAddress({ url, ca }: PostgresAccess): PostgresAddress {
  const address = URL.canParse(url.trim()) ? new URL(url.trim()) : undefined;
  const malformed = new PostgresError(
    'the PostgreSQL URL must look like postgresql://user:password@host:5432/database, with the password percent-encoded',
  );
  if (!address?.username || !/^postgres(ql)?:$/.test(address.protocol)) throw malformed;
  if (address.hash !== '' || `${address.pathname}${address.search}`.includes('@')) throw malformed;

  const { searchParams } = address;
  if ([...searchParams.keys()].some((name) => !['sslmode', 'channel_binding'].includes(name)))
    throw new PostgresError('the PostgreSQL URL may have the parameter sslmode, and no other');
  const asked = searchParams.get('sslmode') ?? (ca ? 'verify-full' : 'prefer');
  const sslMode = SSL_MODES.find((mode) => mode === asked);
  if (!sslMode)
    throw new PostgresError(`the PostgreSQL URL's sslmode must be one of ${SSL_MODES.join(', ')}`);

  try {
    const user = decodeURIComponent(address.username);
    return {
      host: address.hostname,
      port: Number(address.port || 5432),
      database: decodeURIComponent(address.pathname.slice(1)) || user,
      user,
      password: decodeURIComponent(address.password),
      // With an authority given, nothing less than its signature will do.
      sslMode: ca && sslMode !== 'disable' && sslMode !== 'verify-full' ? 'verify-ca' : sslMode,
      ca,
    };
  } catch {
    throw malformed;
  }
}
