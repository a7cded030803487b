import { PostgresError } from './errors.js';

export interface PostgresAccess {
  url: string;
  /** PEM. It replaces the system's authorities. */
  ca?: string;
}

const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;

const CHANNEL_BINDINGS = ['disable', 'prefer', 'require'] as const;

export interface PostgresAddress {
  /** An IPv6 address is in brackets. */
  host: string;
  port: number;
  database: string;
  user: string;
  password: string;
  sslMode: (typeof SSL_MODES)[number];
  channelBinding: (typeof CHANNEL_BINDINGS)[number];
  ca?: string;
}

/** Reads a URL as libpq does, so that the product and Debezium connect alike. Throws PostgresError. */
export function parsePostgresUrl({ url, ca }: PostgresAccess): PostgresAddress {
  const address = URL.canParse(url.trim()) ? new URL(url.trim()) : undefined;
  const malformed = new PostgresError(
    'the PostgreSQL URL must look like postgresql://user:password@host:5432/database, with the password percent-encoded',
  );
  if (!address?.username || !/^postgres(ql)?:$/.test(address.protocol)) throw malformed;
  if (address.hash !== '' || `${address.pathname}${address.search}`.includes('@')) throw malformed;

  const { searchParams } = address;
  if ([...searchParams.keys()].some((name) => !['sslmode', 'channel_binding'].includes(name)))
    throw new PostgresError(
      'the PostgreSQL URL may have the parameters sslmode and channel_binding, and no other',
    );
  const asked = searchParams.get('sslmode') ?? (ca ? 'verify-full' : 'prefer');
  let sslMode = SSL_MODES.find((mode) => mode === asked);
  if (!sslMode)
    throw new PostgresError(`the PostgreSQL URL's sslmode must be one of ${SSL_MODES.join(', ')}`);
  const binding = searchParams.get('channel_binding') ?? 'prefer';
  const channelBinding = CHANNEL_BINDINGS.find((mode) => mode === binding);
  if (!channelBinding)
    throw new PostgresError(
      `the PostgreSQL URL's channel_binding must be one of ${CHANNEL_BINDINGS.join(', ')}`,
    );
  if (channelBinding === 'require') {
    if (sslMode === 'disable')
      throw new PostgresError(
        "the PostgreSQL URL's channel_binding=require needs TLS; take out sslmode=disable",
      );
    if (sslMode === 'allow' || sslMode === 'prefer') sslMode = 'require';
  }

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
      channelBinding,
      ca,
    };
  } catch {
    throw malformed;
  }
}
