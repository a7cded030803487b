import type { Pipeline } from '../../api/pipeline.js';
import type { Broker } from '../../broker/connection.js';
import type { ReplyPublisher } from '../../broker/reply-publisher.js';
import { type Delivery, Subscription } from '../../broker/subscription.js';
import type { Topology } from '../../broker/topology.js';
import { BadInput } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import { Batcher, computeBatchShare } from '../../indexing/batches/batcher.js';
import { InFlight } from '../../indexing/batches/in-flight.js';
import type { Ingester } from '../../indexing/batches/ingester.js';
import { buildDeadLetterHeaders, restoreStamp } from '../../indexing/events/dead-letter-headers.js';
import { createMessageDecoder, type MessageDecoder } from '../../indexing/events/decode-message.js';
import type { Stamp } from '../../indexing/events/event.js';
import type { Store } from '../../store/client/tables.js';
import { writeRejections } from '../../store/coordination/rejected-messages.js';
import { takeArrivalNumber } from '../../store/coordination/source-epochs.js';
import type { Health } from '../health.js';
import { toReceipt } from '../api-write-sender.js';
import type { Metrics } from '../metrics.js';
import type { StoreRetry } from '../store-retry.js';
import { buildRejection, recordLatePublish } from './alarm-rejections.js';
import { CrashGuard, MAX_ATTEMPTS } from './crash-guard.js';

export interface ConsumerParts {
  pipeline: Pipeline;
  store: Store;
  retryStore: StoreRetry;
  ingester: Ingester;
  /** The consumer keeps its unacknowledged messages here, with when each came. */
  held: Map<object, number>;
  health: Health;
  metrics: Pick<Metrics, 'stageSeconds' | 'deadLetters'>;
  log: Logger;
}

export interface Shutdown {
  /** Take no more work, and finish what has begun. */
  stopping: AbortSignal;
  /** Time is up: stop waiting for anything. */
  exiting: AbortSignal;
}

interface StampedDelivery {
  delivery: Delivery;
  stamp: Stamp;
}

/** Consumes over one connection, until that ends or the runtime stops. */
export class ConsumerSession {
  readonly #decode: MessageDecoder;
  readonly #guard: CrashGuard;
  readonly #batcher: Batcher<Delivery>;
  readonly #inFlight: InFlight;
  #acknowledged: Promise<void> = Promise.resolve();

  constructor(
    private readonly parts: ConsumerParts,
    private readonly broker: Broker,
    private readonly replies: ReplyPublisher,
    private readonly topology: Topology,
    private readonly shutdown: Shutdown,
  ) {
    const { spec } = parts.pipeline;
    this.#decode = createMessageDecoder(spec);
    this.#guard = new CrashGuard(parts.store, parts.retryStore, shutdown.exiting);
    this.#batcher = new Batcher(spec.runtime.batch);
    this.#inFlight = new InFlight(spec.runtime.batch.inFlight, (error) => broker.fail(error));
  }

  /** Resolves after a clean stop. Throws BrokerError when the connection is lost. */
  async run(): Promise<void> {
    const { broker, topology } = this;
    const { stopping } = this.shutdown;
    const {
      source,
      runtime: { batch },
    } = this.parts.pipeline.spec;
    const prefetch = source.rabbitmq.prefetch ?? batch.size * (batch.inFlight + 1);

    broker.closed.addEventListener('abort', () => this.#batcher.end('drop'));
    const subscription = await Subscription.open(broker, this.replies, topology, prefetch, (delivery) => {
      this.parts.held.set(delivery, performance.now());
      this.#batcher.push(delivery, delivery.body.length);
    });
    this.parts.health.up('broker');

    const stop = (): void => {
      // Cancelling a single active consumer would start the next one on newer messages than those held here.
      if (topology.singleActiveConsumer) this.#batcher.end('drop');
      else
        subscription.cancel().then(
          () => this.#batcher.end('keep'),
          () => undefined,
        );
    };
    stopping.addEventListener('abort', stop);
    if (stopping.aborted) stop();
    try {
      for (let next = await this.#batcher.next(); next; next = await this.#batcher.next()) {
        await this.#start(await this.#stamp(next, subscription));
        await this.#inFlight.waitForSlot();
      }
    } catch (error) {
      broker.fail(error);
      throw error;
    } finally {
      stopping.removeEventListener('abort', stop);
      await this.#inFlight.waitForAll();
    }
    broker.closed.throwIfAborted();
    await subscription.close();
  }

  async #stamp(deliveries: Delivery[], subscription: Subscription): Promise<StampedDelivery[]> {
    const { parts } = this;
    let turn: number | undefined;
    if (this.topology.singleActiveConsumer) {
      turn = await parts.retryStore(() => takeArrivalNumber(parts.store), this.broker.closed);
      // Still active after taking the arrival number, so any successor takes a later one.
      await subscription.confirmAlive();
    }
    const { epoch } = parts.pipeline.spec.source;
    return deliveries.map((delivery, index) => ({
      delivery,
      stamp: restoreStamp(delivery, { epoch, arrival: turn === undefined ? undefined : { turn, index } }),
    }));
  }

  async #start(batch: StampedDelivery[]): Promise<void> {
    const attempts = await this.#guard.countAttempts(
      batch.map(({ delivery }) => delivery),
      this.broker.closed,
    );
    if (attempts.every((count) => count === 0)) {
      const bytes = batch.reduce((sum, { delivery }) => sum + delivery.body.length, 0);
      const share = computeBatchShare(batch.length, bytes, this.parts.pipeline.spec.runtime.batch);
      this.#inFlight.add(this.#process(batch, 1), share);
      return;
    }
    // A process died while it held these. With nothing else in flight, the next crash names its cause.
    await this.#inFlight.waitForAll();
    for (const [index, suspect] of batch.entries())
      await this.#process([suspect], (attempts[index] ?? 0) + 1);
  }

  async #process(batch: StampedDelivery[], attempt: number): Promise<void> {
    const deliveries = batch.map(({ delivery }) => delivery);
    const settled = this.#guard.runAttempt(deliveries, attempt, this.broker.closed, () =>
      this.#settle(batch, attempt),
    );
    // Where order is by arrival, a redelivered message would overtake the newer ones that were acknowledged.
    const previous = this.topology.singleActiveConsumer ? this.#acknowledged : undefined;
    this.#acknowledged = Promise.all([settled, previous]).then(([toReject]) =>
      deliveries.forEach((delivery) => (toReject.has(delivery) ? delivery.reject() : delivery.ack())),
    );
    await this.#acknowledged;
    for (const delivery of deliveries) this.parts.held.delete(delivery);
  }

  /** Resolves once each message is committed or in the dead-letter queue, except those that it returns, which are to be rejected. */
  async #settle(batch: StampedDelivery[], attempt: number): Promise<Set<Delivery>> {
    const { parts } = this;
    const plan = await parts.retryStore(() => parts.ingester.readJoinPlan(), this.broker.closed);
    const stopTimer = parts.metrics.stageSeconds.startTimer({ stage: 'decode' });
    const events = batch.map(({ delivery, stamp }) =>
      attempt > MAX_ATTEMPTS
        ? new BadInput(
            'crashes-runtime',
            `the runtime died ${MAX_ATTEMPTS + 1} times on this message; check its size against the memory limit`,
          )
        : this.#decode(delivery, stamp, plan),
    );
    stopTimer();
    const outcomes = await parts.retryStore(() => parts.ingester.ingest(events), this.broker.closed);
    const toReject = await this.#deadLetter(
      outcomes.flatMap((outcome, index) =>
        outcome.result === 'rejected' ? [{ ...(batch[index] as StampedDelivery), error: outcome.error }] : [],
      ),
    );
    outcomes.forEach((outcome, index) => batch[index]?.delivery.answer(JSON.stringify(toReceipt(outcome))));
    return toReject;
  }

  /** Resolves to those that an alarm kept from being published. Their reasons are then in the store. */
  async #deadLetter(failed: (StampedDelivery & { error: BadInput })[]): Promise<Set<Delivery>> {
    const { parts } = this;
    const outcomes = await Promise.all(
      failed.map(async ({ delivery, stamp, error }) => {
        const sent = await delivery.deadLetter(buildDeadLetterHeaders(error, stamp));
        parts.metrics.deadLetters.inc({ reason: error.reason });
        parts.log.warn(
          { reason: error.reason, queue: this.topology.deadLetterQueue },
          `dead-lettered: ${error.message}`,
        );
        return sent.result === 'blocked'
          ? [{ delivery, arrival: sent.arrival, rejection: buildRejection(delivery, error, stamp) }]
          : [];
      }),
    );
    const blocked = outcomes.flat();
    const rejections = blocked.map(({ rejection }) => rejection);
    if (blocked.length > 0)
      await parts.retryStore(() => writeRejections(parts.store, rejections), this.broker.closed);
    for (const { rejection, arrival } of blocked) recordLatePublish(parts.store, rejection, arrival);
    return new Set(blocked.map(({ delivery }) => delivery));
  }
}
