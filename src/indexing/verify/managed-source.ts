import { listRelatedTables } from '../../api/relations.js';
import { getTopic } from '../../api/resource-names.js';
import { parseTableName, type PostgresSpec, type TableName } from '../../api/spec/postgres.js';
import type { OutgoingMessage } from '../../broker/publisher.js';
import { sleep } from '../../common/time.js';
import { type Offset, readOffset } from '../../postgres/capture-objects.js';
import type { Postgres } from '../../postgres/connection.js';
import { emitLogMarker } from '../../postgres/debezium-signals.js';
import type { Table } from '../../postgres/describe-table.js';
import { describeComparableTable } from '../../postgres/preflight.js';
import { Unavailable } from '../../search/request.js';
import { readSource } from '../../store/coordination/postgres-source.js';
import { readReports } from '../../store/coordination/replica-reports.js';
import { parseRelations } from '../../store/generations/pipeline-state.js';
import { getWantedRelations, planComparison } from './compared-relations.js';
import type { VerifyLine } from './findings.js';
import { VerifyCoalescer } from './request-coalescer.js';
import { verifyTable } from './verifier.js';
import type { IndexAccess, VerifyTarget } from './table-and-index.js';

const POLL_MS = 500;
const STUCK_AFTER_MS = 120_000;
const RESEND_MS = 20_000;
/** A replica reports a message that it took within this time. */
const REPORTED_WITHIN_MS = 2000;

/** The tables of `spec.source.postgres`. Its Debezium is the operator's, so the changes in transit can be waited for. */
export class ManagedSource {
  readonly name: TableName;
  /** For verifies that come through the API. */
  readonly verify = new VerifyCoalescer(() => this.#verifyOnce());

  constructor(
    private readonly index: IndexAccess,
    readonly spec: PostgresSpec,
    readonly db: Postgres,
    /** Sends through the queue, and resolves once a replica has answered or `signal` aborts. */
    private readonly send: (messages: OutgoingMessage[], signal: AbortSignal) => Promise<unknown>,
  ) {
    this.name = parseTableName(spec.table);
  }

  /** Throws Unavailable while the operator makes it. */
  async readSlot(): Promise<string> {
    const source = await readSource(this.index.store);
    if (source?.identity === undefined)
      throw new Unavailable('the replication slot is not made yet; the condition SourceReady says why');
    return source.slot;
  }

  async buildTarget(): Promise<VerifyTarget> {
    const { index, db } = this;
    const root = await describeComparableTable(db, this.name, index.pipeline.spec.document);
    const { related: captured = [] } = (await readSource(index.store)) ?? {};
    const findTopic = ({ schema, name }: Table): string => getTopic(index.pipeline, `${schema}.${name}`);
    return {
      index,
      db,
      ...(await planComparison({ index, db, root, findTopic, captured })),
      sole: true,
      rowsPerSecond: this.spec.verify.rowsPerSecond,
      settle: () => this.#settle(),
    };
  }

  /** The tables that Debezium sends, as `schema.name`. The root comes last, so that its rows find their relations. */
  async listTables(): Promise<string[]> {
    const root = `${this.name.schema}.${this.name.name}`;
    const { related = [] } = (await readSource(this.index.store)) ?? {};
    return [...related.map(({ name }) => name).filter((name) => name !== root), root];
  }

  /** Ends once the operator has found that Debezium sends every table and column that the relations need. */
  async *waitForRelatedTables(): AsyncGenerator<string> {
    for (;;) {
      const { record } = await this.index.states.read();
      const { related = [] } = (await readSource(this.index.store)) ?? {};
      const areSent = listRelatedTables(parseRelations(getWantedRelations(record))).every(
        ({ name, columns }) => {
          const sent = related.find((one) => one.name === name)?.columns ?? [];
          return columns.every((column) => sent.some((one) => one.name === column));
        },
      );
      if (areSent) return;
      yield 'the related tables';
      await sleep(POLL_MS);
    }
  }

  /** Ends once Debezium has published all that was committed before, and its offset passes the test. */
  async *waitForDebezium(test: (offset: Offset) => boolean = () => true): AsyncGenerator<string> {
    const target = await emitLogMarker(this.db);
    let moved = { lsn: -1n, at: Date.now() };
    for (;;) {
      const offset = await readOffset(this.db, await this.readSlot());
      if (offset && offset.lsn >= target && test(offset)) return;
      if (offset && offset.lsn !== moved.lsn) moved = { lsn: offset.lsn, at: Date.now() };
      if (Date.now() - moved.at > STUCK_AFTER_MS)
        throw new Unavailable('Debezium does not move on; the condition SourceReady, or its log, says why');
      yield 'Debezium';
      // It stores an offset only with a record.
      await emitLogMarker(this.db);
      await sleep(POLL_MS);
    }
  }

  async *#verifyOnce(): AsyncGenerator<VerifyLine> {
    yield* verifyTable(await this.buildTarget());
  }

  async *#settle(): AsyncGenerator<string> {
    if (this.index.pipeline.spec.suspend)
      throw new Unavailable('spec.suspend is set, so a difference may only be a message that waits');
    yield* this.waitForDebezium();
    yield* this.#waitForQueue();
    // Every older message has now been given to a replica, which may still hold it.
    const passedAt = performance.now();
    for (;;) {
      const since = performance.now() - passedAt;
      if (
        since > REPORTED_WITHIN_MS &&
        (await readReports(this.index.store)).every(({ heldMs = 0 }) => heldMs < since)
      )
        return;
      yield 'the replicas';
      await sleep(POLL_MS);
    }
  }

  /** Sends a heartbeat through the queue. An answer can be lost, so another follows now and then. */
  async *#waitForQueue(): AsyncGenerator<string> {
    const done = new AbortController();
    const sent: Promise<true>[] = [];
    try {
      for (let sentAt = -Infinity; ;) {
        if (Date.now() - sentAt > RESEND_MS) {
          sentAt = Date.now();
          sent.push(
            this.send(
              [{ headers: {}, body: Buffer.from(JSON.stringify({ ts_ms: sentAt })) }],
              done.signal,
            ).then(() => true),
          );
        }
        if (await Promise.race([...sent, sleep(POLL_MS)])) return;
        yield 'the queue';
      }
    } finally {
      done.abort();
    }
  }
}
