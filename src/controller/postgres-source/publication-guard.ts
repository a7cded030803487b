import { isDeepStrictEqual } from 'node:util';
import { describeError } from '../../common/errors.js';
import { sleep } from '../../common/time.js';
import { dropCapture } from '../../postgres/capture-objects.js';
import { Postgres, quoteIdentifier } from '../../postgres/connection.js';
import { buildFailingWritesQuery } from '../../postgres/replica-identity.js';
import type { PostgresAccess } from '../../postgres/url.js';
import { type Health, toHealth } from '../status/part-health.js';

const POLL_MS = 1000;
const RETRY_MS = 3000;

export const PUBLICATION_DROPPED = 'GaveWay';
const WRITES_FAILING = 'WritesFailing';

export function buildPublicationDroppedHealth(cause: string): Health {
  return toHealth(
    'failing',
    PUBLICATION_DROPPED,
    `the pipeline has dropped its publication and slot so that the application can write, and the index is going stale. It resumes with a backfill once this is mended: ${cause}`,
  );
}

/**
 * Drops a pipeline's publication as soon as it makes the application's writes fail. It has its own timer and
 * connection, so that a reconcile that waits for another server, or cannot run at all, does not hold it up.
 */
export class PublicationGuard {
  /** What it last did, until a reconcile finds the table mended. */
  health: Health | undefined;
  /** Whether it is watching, and its last poll got an answer. */
  working = false;
  /** Called when `health` is set. It must not reject. */
  listener: ((health: Health) => Promise<void>) | undefined;
  #watch: { access: PostgresAccess; slot: string; stop: AbortController } | undefined;

  watch(access: PostgresAccess, slot: string): void {
    if (this.#watch?.slot === slot && isDeepStrictEqual(this.#watch.access, access)) return;
    this.stop();
    this.#watch = { access, slot, stop: new AbortController() };
    void this.#run(new Postgres(access), slot, this.#watch.stop.signal);
  }

  stop(): void {
    this.#watch?.stop.abort();
    this.#watch = undefined;
    this.working = false;
  }

  async #run(db: Postgres, slot: string, signal: AbortSignal): Promise<void> {
    const isStopped = (): boolean => signal.aborted;
    while (!isStopped()) {
      // A reconcile reports a database that does not answer.
      const hazards = await db
        .query<{ message: string }>(`${buildFailingWritesQuery(slot)} LIMIT 1`)
        .catch(() => undefined);
      if (isStopped()) break;
      this.working = hazards !== undefined;
      if (hazards?.[0]) await this.#dropPublication(db, slot, hazards[0].message);
      else if (hazards && this.health?.reason === WRITES_FAILING) this.health = undefined;
      await sleep(hazards ? POLL_MS : RETRY_MS, signal);
    }
    db.close();
  }

  /** The publication goes first: that waits for no lock on a table, and Debezium makes no slot without it. */
  async #dropPublication(db: Postgres, slot: string, cause: string): Promise<void> {
    const drop = `DROP PUBLICATION IF EXISTS ${quoteIdentifier(slot)};`;
    try {
      await db.query(drop);
    } catch (error) {
      const message = `the application cannot write, and the operator cannot drop its publication (${describeError(error)}); run ${drop} The cause: ${cause}`;
      this.#report(toHealth('failing', WRITES_FAILING, message));
      return;
    }
    this.health = undefined;
    this.#report(buildPublicationDroppedHealth(cause));
    // A reconcile drops the slot if this fails.
    await dropCapture(db, slot).catch(() => undefined);
  }

  #report(health: Health): void {
    if (isDeepStrictEqual(health, this.health)) return;
    this.health = health;
    void this.listener?.(health);
  }
}
