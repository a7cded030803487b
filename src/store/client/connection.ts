import {
  AlreadyExistsError,
  NotAllowedError,
  NotFoundError,
  ServerError,
  type Surreal,
  ThrownError,
} from 'surrealdb';
import { describeError, shorten } from '../../common/errors.js';
import { waitForTurn } from '../../common/event-loop.js';
import { Semaphore } from '../../common/semaphore.js';
import { computeBackoff, sleep, withTimeout } from '../../common/time.js';
import { Conflict, Fenced, MissingTable, StoreError, TooLarge } from './errors.js';

export interface StoreEndpoint {
  /** For messages. It holds no credentials. */
  name: string;
  callTimeoutMs: number;
  embedded: boolean;
  connect(): Promise<Surreal>;
}

export type Bindings = Record<string, unknown>;

const CONFLICT_RETRIES = 20;
/** The server shares its cores among the calls in flight, so without a limit users' reads would crowd out the commits. */
const MAX_CONCURRENT_READS = 6;

/**
 * Runs statements, with a time-out on each call. A broken session is dropped, and the next call opens another.
 * The SDK's own reconnection is not used: it re-sends calls, and never notices a server that hangs.
 */
export class Connection {
  #session: Promise<Surreal> | undefined;
  #closed = false;
  #reader: Connection | undefined;
  readonly #semaphore: Semaphore;
  readonly #calls = new Set<Promise<unknown>>();

  /** A reader's session that is dropped stays open for its calls in flight. */
  constructor(
    private readonly endpoint: StoreEndpoint,
    private readonly isReader = false,
  ) {
    // The embedded engine (SurrealDB 3.0) now and then commits both of two transactions that write one record.
    this.#semaphore = new Semaphore(endpoint.embedded ? 1 : isReader ? MAX_CONCURRENT_READS : Infinity);
  }

  get embedded(): boolean {
    return this.endpoint.embedded;
  }

  /**
   * A second connection, for the reads that users ask for, so that a slow one cannot end the session of the commits.
   * It opens at its first call, and closes with this one. The embedded engine has just the one, which is never dropped.
   */
  get reader(): Connection {
    return this.embedded || this.#closed ? this : (this.#reader ??= new Connection(this.endpoint, true));
  }

  /** The result of each statement. Throws StoreError. */
  query<Results extends unknown[] = unknown[]>(statements: string, bindings?: Bindings): Promise<Results> {
    return this.#semaphore.run(() => this.#call<Results>(statements, bindings));
  }

  async #call<Results extends unknown[]>(statements: string, bindings?: Bindings): Promise<Results> {
    const session = this.#getSession();
    const client = await session;
    const call = withTimeout(client.query(statements, bindings).responses(), this.endpoint.callTimeoutMs);
    this.#calls.add(call);
    try {
      const responses = await call;
      // Responses come several at a time, and each starts work on up to a page.
      if (this.isReader) await waitForTurn();
      const errors = responses.flatMap((response) => (response.success ? [] : [response.error]));
      // In a failed transaction every statement has an error, and one of them is the cause.
      const cause = errors.find(
        (error) => !/was not executed due to a (failed|cancelled) transaction$/.test(error.message),
      );
      if (errors[0]) throw cause ?? errors[0];
      return responses.map((response) => (response.success ? response.result : undefined)) as Results;
    } catch (error) {
      if (!(error instanceof ServerError) || error instanceof NotAllowedError) this.#drop(session);
      throw this.#translate(error);
    } finally {
      this.#calls.delete(call);
    }
  }

  /** As the server gives it, such as `surrealdb-3.3.5`. Throws StoreError. */
  async version(): Promise<string> {
    const session = this.#getSession();
    const client = await session;
    try {
      return (await withTimeout(client.version(), this.endpoint.callTimeoutMs)).version;
    } catch (error) {
      if (!(error instanceof ServerError)) this.#drop(session);
      throw this.#translate(error);
    }
  }

  /** For statements that can simply be run again when they lose a race. */
  async queryWithRetry<Results extends unknown[] = unknown[]>(
    statements: string,
    bindings?: Bindings,
  ): Promise<Results> {
    for (let attempt = 0; ; attempt++) {
      try {
        return await this.query<Results>(statements, bindings);
      } catch (error) {
        if (!(error instanceof Conflict) || attempt === CONFLICT_RETRIES) throw error;
        await sleep(computeBackoff(attempt, 5, 500));
      }
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([this.#session && closeSession(this.#session), this.#reader?.close()]);
  }

  #getSession(): Promise<Surreal> {
    if (this.#closed) return Promise.reject(new StoreError('the connection to the store is closed'));
    if (this.#session) return this.#session;
    const session = this.endpoint.connect().then(
      (client) => {
        client.subscribe('disconnected', () => this.#drop(session));
        return client;
      },
      (error: unknown) => {
        this.#session = undefined;
        throw error;
      },
    );
    return (this.#session = session);
  }

  #drop(session: Promise<Surreal>): void {
    // The embedded engine cannot be opened twice in one process.
    if (this.#session !== session || this.embedded) return;
    this.#session = undefined;
    void Promise.allSettled(this.isReader ? [...this.#calls] : []).then(() => closeSession(session));
    // What broke this session has likely broken the reader's, where only a user's request would find that out.
    const reader = this.#reader;
    if (reader && reader.#session) reader.#drop(reader.#session);
  }

  #translate(error: unknown): StoreError {
    const message = shorten(describeError(error), 300);
    if (error instanceof ThrownError)
      return message.endsWith('fenced') ? new Fenced('fenced') : new Conflict('stale');
    if (error instanceof AlreadyExistsError || /can be retried|transaction.*conflict/i.test(message)) {
      return new Conflict('transactions keep conflicting');
    }
    if (error instanceof NotFoundError || /^The index '\w+' does not exist|no suitable index/.test(message))
      return new MissingTable(`SurrealDB at ${this.endpoint.name}: ${message}`);
    if (/arena is full|batch too large/i.test(message))
      return new TooLarge(`SurrealDB at ${this.endpoint.name}: ${message}`);
    return new StoreError(`SurrealDB at ${this.endpoint.name}: ${message}`);
  }
}

async function closeSession(session: Promise<Surreal>): Promise<void> {
  await withTimeout(
    session.then((client) => client.close()),
    2000,
  ).catch(() => undefined);
}
