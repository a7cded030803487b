import type { Pipeline } from '../api/pipeline.js';
import { getTablePrefix } from '../api/resource-names.js';
import { Broker, type BrokerAccess } from '../broker/connection.js';
import { createServerEndpoint, type ServerAccess } from '../store/client/connect-server.js';
import { Connection } from '../store/client/connection.js';
import { type Store, Tables } from '../store/client/tables.js';
import { IndexStatusReader } from '../store/status/read-index-status.js';

const STORE_TIMEOUT_MS = 15_000;

/** One pipeline's connections to its broker and its store, kept from one reconcile to the next. */
export class Connections {
  #broker: { identity: string; connection: Broker } | undefined;
  #store: { identity: string; db: Connection } | undefined;
  #indexStatus: IndexStatusReader | undefined;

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
      this.#indexStatus = undefined;
    }
    return { db: this.#store.db, tables: new Tables(getTablePrefix(pipeline)) };
  }

  /** It lives as long as the store's connection, since it caches the counts that are costly to read. */
  indexStatus(store: Store): IndexStatusReader {
    return (this.#indexStatus ??= new IndexStatusReader(store));
  }

  async close(): Promise<void> {
    await Promise.all([this.#broker?.connection.close(), this.#store?.db.close()]);
  }
}
