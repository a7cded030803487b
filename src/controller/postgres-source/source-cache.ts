import type { TableName } from '../../api/spec/postgres.js';
import { sleep } from '../../common/time.js';
import { createCapture } from '../../postgres/capture-objects.js';
import { Postgres } from '../../postgres/connection.js';
import type { PostgresAccess } from '../../postgres/url.js';
import { CrashDetector } from './crash-detector.js';
import { StallDetector } from './stall-detector.js';
import { PublicationGuard } from './publication-guard.js';

/** A new slot waits for every open transaction. */
const CREATE_WITHIN_MS = 3_600_000;
const USUALLY_WITHIN_MS = 2000;

/** What the operator keeps of a PostgreSQL source between reconciles. */
export class SourceCache {
  /** Digests of Debezium's configuration files, and of what they were made from. */
  config: { inputs: string; revision: string } | undefined;
  /** The last credentials that were found. */
  access: PostgresAccess | undefined;
  /** Those with which the slot was last seen. */
  slotAccess: PostgresAccess | undefined;
  /** When the source was first seen to have left the spec. */
  removedSince: number | undefined;
  /** A transaction id from after the latest related table was published. */
  publishedBefore: string | undefined;
  readonly guard = new PublicationGuard();
  readonly stalls = new StallDetector();
  readonly crashes = new CrashDetector();
  #db: Postgres | undefined;
  #creation: { inputs: string; db: Postgres; done: Promise<true> } | undefined;

  database(access: PostgresAccess): Postgres {
    if (this.#db?.access.url !== access.url || this.#db.access.ca !== access.ca) {
      this.#disconnect();
      this.#db = new Postgres(access);
    }
    return this.#db;
  }

  /** Makes the slot, the publication and the signal table afresh, as a background task. Resolves to whether that is done. Throws PostgresError. */
  async createSlot(
    access: PostgresAccess,
    slot: string,
    tables: TableName[],
    identity: string,
  ): Promise<boolean> {
    const inputs = JSON.stringify([identity, tables.map(({ schema, name }) => [schema, name])]);
    if (this.#creation?.inputs !== inputs) {
      this.#endCreation();
      const db = new Postgres(access, CREATE_WITHIN_MS);
      this.#creation = { inputs, db, done: createCapture(db, slot, ...tables).then(() => true) };
    }
    let ended = true;
    try {
      return (ended = (await Promise.race([this.#creation.done, sleep(USUALLY_WITHIN_MS)])) === true);
    } finally {
      if (ended) this.#endCreation();
    }
  }

  close(): void {
    this.guard.stop();
    this.#disconnect();
  }

  #disconnect(): void {
    this.#db?.close();
    this.publishedBefore = undefined;
    this.#endCreation();
  }

  #endCreation(): void {
    this.#creation?.db.close();
    this.#creation = undefined;
  }
}
