import type { TableName } from '../../api/spec/postgres.js';
import { sleep } from '../../common/time.js';
import type { PostgresAccess } from '../../postgres/errors.js';
import { createCapture } from '../../postgres/capture-objects.js';
import { Postgres } from '../../postgres/connection.js';
import { CrashDetector } from './crash-detector.js';
import { StallDetector } from './stall-detector.js';
import { WriteGuard } from './write-guard.js';

/** A new slot waits for every open transaction. */
const CREATE_WITHIN_MS = 3_600_000;
const USUALLY_WITHIN_MS = 2000;

/** What the operator keeps of a PostgreSQL source between reconciles. */
export class SourceCache {
  /** A digest of Debezium's files, and of what they were made from. */
  files: { basis: string; revision: string } | undefined;
  /** The last credentials that were found. */
  access: PostgresAccess | undefined;
  /** Those with which the slot was last seen. */
  slotAccess: PostgresAccess | undefined;
  /** When the source was first seen to have left the spec. */
  removedSince: number | undefined;
  readonly guard = new WriteGuard();
  readonly progress = new StallDetector();
  readonly crashes = new CrashDetector();
  #db: Postgres | undefined;
  #creating: { identity: string; db: Postgres; done: Promise<true> } | undefined;

  database(access: PostgresAccess): Postgres {
    if (this.#db?.access.url !== access.url || this.#db.access.ca !== access.ca) {
      this.#disconnect();
      this.#db = new Postgres(access);
    }
    return this.#db;
  }

  /** Makes the slot and the rest afresh, in the background. Resolves to whether that is done. Throws PostgresError. */
  async create(access: PostgresAccess, slot: string, table: TableName, identity: string): Promise<boolean> {
    if (this.#creating?.identity !== identity) {
      this.#forgetCreating();
      const db = new Postgres(access, CREATE_WITHIN_MS);
      this.#creating = { identity, db, done: createCapture(db, slot, table).then(() => true) };
    }
    let ended = true;
    try {
      return (ended = (await Promise.race([this.#creating.done, sleep(USUALLY_WITHIN_MS)])) === true);
    } finally {
      if (ended) this.#forgetCreating();
    }
  }

  close(): void {
    this.guard.stop();
    this.#disconnect();
  }

  #disconnect(): void {
    this.#db?.close();
    this.#forgetCreating();
  }

  #forgetCreating(): void {
    this.#creating?.db.close();
    this.#creating = undefined;
  }
}
