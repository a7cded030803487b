import { AuthenticationError, NotAllowedError, Surreal } from 'surrealdb';
import { WebSocket as NodeWebSocket } from 'ws';
import type { StoreSpec } from '../../api/spec/store.js';
import { explainConnectError, redact } from '../../common/errors.js';
import { withTimeout } from '../../common/time.js';
import { FastCborCodec } from './cbor-codec.js';
import type { StoreEndpoint } from './connection.js';
import { StoreError } from './errors.js';

export interface ServerAccess extends Pick<StoreSpec['surrealdb'], 'namespace' | 'database' | 'authLevel'> {
  url: string;
  credentials?: { username: string; password: string };
  /** PEM. It replaces the system's authorities. */
  ca?: string;
  callTimeoutMs?: number;
}

const CONNECT_TIMEOUT_MS = 10_000;
/** Twice what the server takes, so that whatever record was written can be read. `ws` would stop at 100 MiB. */
const MAX_REPLY_BYTES = 256 * 2 ** 20;

export function createServerEndpoint(access: ServerAccess): StoreEndpoint {
  return {
    name: access.url,
    callTimeoutMs: access.callTimeoutMs ?? 60_000,
    embedded: false,
    connect: () => connect(access),
  };
}

async function connect({
  url,
  namespace,
  database,
  authLevel,
  credentials,
  ca,
}: ServerAccess): Promise<Surreal> {
  let socketError: Error | undefined;
  class Socket extends NodeWebSocket {
    constructor(address: string, protocols?: string[]) {
      super(address, protocols, {
        handshakeTimeout: CONNECT_TIMEOUT_MS,
        perMessageDeflate: false,
        maxPayload: MAX_REPLY_BYTES,
        ca,
      });
      this.on('error', (error) => (socketError = error));
    }
  }

  const client = new Surreal({
    websocketImpl: Socket as unknown as typeof WebSocket,
    codecs: { cbor: (options) => new FastCborCodec(options) },
  });
  const scope = { root: {}, namespace: { namespace }, database: { namespace, database } }[authLevel];
  try {
    // Credentials that are given here are used again when the session's token expires.
    const authentication = credentials && { ...credentials, ...scope };
    await withTimeout(client.connect(url, { authentication, reconnect: false }), CONNECT_TIMEOUT_MS);
    // Selecting them defines the namespace and database, where the user may.
    await withTimeout(client.use({ namespace, database }), CONNECT_TIMEOUT_MS);
    return client;
  } catch (error) {
    void client.close().catch(() => undefined);
    if (error instanceof NotAllowedError || error instanceof AuthenticationError) {
      throw new StoreError(
        `SurrealDB at ${url} refused the credentials: check the username, password and authLevel`,
      );
    }
    throw new StoreError(
      `cannot reach SurrealDB at ${url}: ${redact(explainConnectError(socketError ?? error, 'spec.store.surrealdb'), credentials?.password)}`,
    );
  }
}
