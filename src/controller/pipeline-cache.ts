import { getTablePrefix } from '../api/resource-names.js';
import type { Pipeline } from '../api/pipeline.js';
import { Broker, type BrokerAccess } from '../broker/connection.js';
import { Connection } from '../store/client/connection.js';
import { IndexStatusReader } from '../store/status/read-index-status.js';
import { createServerEndpoint, type ServerAccess } from '../store/client/connect-server.js';
import { type Store, Tables } from '../store/client/tables.js';
import type { Autoscaler } from './autoscaler.js';
import type { ResolvedSecrets } from './secrets/resolve.js';
import { SourceCache } from './postgres-source/source-cache.js';

const STORE_TIMEOUT_MS = 15_000;

/** What the operator keeps of one pipeline between reconciles. Losing it costs time, and credentials that are gone. */
export class PipelineCache {
  /** The last credentials that were found. They let a clean-up go on after the Secrets were deleted. */
  brokerAccess: BrokerAccess | undefined;
  storeAccess: ServerAccess | undefined;
  readonly source = new SourceCache();
  autoscaler: Autoscaler | undefined;
  /** When the pipeline was first seen as deleted. */
  cleanupSince: number | undefined;
  /** By kind and name: what was last applied, and what the object then looked like. */
  readonly applied = new Map<string, { desired: string; live: string }>();
  #broker: { identity: string; connection: Broker } | undefined;
  #store: { identity: string; db: Connection } | undefined;
  #overseer: IndexStatusReader | undefined;

  constructor(readonly uid: string) {}

  remember({ broker, store, postgres }: ResolvedSecrets): void {
    this.source.access = postgres ?? this.source.access;
    this.brokerAccess = broker ?? this.brokerAccess;
    this.storeAccess = store ?? this.storeAccess;
  }

  /** A connection that is kept for as long as it works and the access stays the same. Throws BrokerError. */
  async broker(access: BrokerAccess): Promise<Broker> {
    const identity = JSON.stringify(access);
    if (this.#broker?.identity !== identity || this.#broker.connection.closed.aborted) {
      void this.#broker?.connection.close();
      this.#broker = undefined;
      this.#broker = { identity, connection: await Broker.connect(access, 'rag-operator') };
    }
    return this.#broker.connection;
  }

  store(access: ServerAccess, pipeline: Pipeline): Store {
    const identity = JSON.stringify(access);
    if (this.#store?.identity !== identity) {
      void this.#store?.db.close();
      this.#store = {
        identity,
        db: new Connection(createServerEndpoint({ ...access, callTimeoutMs: STORE_TIMEOUT_MS })),
      };
      this.#overseer = undefined;
    }
    return { db: this.#store.db, tables: new Tables(getTablePrefix(pipeline)) };
  }

  overseer(store: Store): IndexStatusReader {
    return (this.#overseer ??= new IndexStatusReader(store));
  }

  async close(): Promise<void> {
    this.source.close();
    await Promise.all([this.#broker?.connection.close(), this.#store?.db.close()]);
  }
}
