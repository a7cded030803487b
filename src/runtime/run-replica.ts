import type { BrokerAccess } from '../broker/connection.js';
import { sleep, waitForAbort } from '../common/time.js';
import { runBackfillWorker } from '../indexing/verify/backfill-worker.js';
import type { ManagedSource } from '../indexing/verify/managed-source.js';
import { checkServerVersion } from '../store/client/check-version.js';
import { runBackgroundTasks, watchStore } from './background-tasks.js';
import { consume } from './queue/consume.js';
import type { Shutdown } from './queue/consumer-session.js';
import { GapDetector } from './queue/gap-detector.js';
import { repeatUntilAborted } from './repeat.js';
import type { Runtime } from './runtime.js';
import { runReporter } from './status-reporter.js';

// Kubernetes kills a pod 30 seconds after SIGTERM.
const DEFER_EMBEDDING_AFTER_MS = 10_000;
const EXIT_AFTER_MS = 25_000;
const CHECKPOINT_EVERY_MS = 500;

/**
 * Runs one replica until `stopping` aborts, and then finishes the work that has begun.
 * Throws UserError if the store does not fit the spec.
 */
export async function runReplica(
  runtime: Runtime,
  broker: BrokerAccess,
  stopping: AbortSignal,
  { revision = '', source }: { revision?: string; source?: ManagedSource } = {},
): Promise<void> {
  const exit = new AbortController();
  void enforceShutdownDeadlines(runtime, stopping, exit);
  try {
    await prepareReplica(runtime, stopping);
    const { store, states, retryStore, health, models, load, held } = runtime;
    const shutdown = { stopping, exiting: exit.signal };
    const tasks = [
      ...(runtime.pipeline.spec.suspend
        ? []
        : startIndexing(runtime, broker, shutdown, revision !== '', source)),
      watchStore(runtime, stopping),
      runReporter({ store, states, retryStore, health, models, load, held }, revision, stopping),
    ];
    await Promise.race([Promise.all(tasks), waitForAbort(exit.signal)]);
  } catch (error) {
    if (error !== stopping.reason) throw error;
  } finally {
    exit.abort();
  }
}

async function prepareReplica(
  { pipeline, store, states, retryStore, health, log }: Runtime,
  stopping: AbortSignal,
): Promise<void> {
  await retryStore(() => states.prepare(), stopping);
  const tooOld = await retryStore(() => checkServerVersion(store), stopping);
  if (tooOld) log.warn({ reason: tooOld.reason }, tooOld.message);
  health.up('store');
  if (pipeline.spec.suspend) log.info({}, 'the pipeline is suspended: serving search only');
}

/** Starts the tasks that a suspended pipeline does without. */
function startIndexing(
  runtime: Runtime,
  broker: BrokerAccess,
  shutdown: Shutdown,
  operated: boolean,
  source: ManagedSource | undefined,
): Promise<void>[] {
  const { pipeline, store, states, retryStore, ingester, indexer, held, health, metrics, log } = runtime;
  const { stopping } = shutdown;
  const gaps = new GapDetector(store, metrics, log);
  const consumer = { pipeline, store, retryStore, ingester, held, health, metrics, log };
  return [
    // The operator watches the route of its own pods, whose specs differ during a rollout.
    consume(consumer, broker, shutdown, operated ? undefined : gaps).then(() => gaps.close()),
    repeatUntilAborted(stopping, CHECKPOINT_EVERY_MS, () => retryStore(() => gaps.checkStore(), stopping)),
    runBackgroundTasks(runtime, stopping),
    ...(source ? [runBackfillWorker({ source, store, states, indexer, log }, stopping)] : []),
  ];
}

async function enforceShutdownDeadlines(
  runtime: Runtime,
  stopping: AbortSignal,
  exit: AbortController,
): Promise<void> {
  await waitForAbort(stopping);
  runtime.log.info({}, 'stopping: finishing the work in hand');
  await sleep(DEFER_EMBEDDING_AFTER_MS, exit.signal);
  runtime.deferEmbedding();
  await sleep(EXIT_AFTER_MS - DEFER_EMBEDDING_AFTER_MS, exit.signal);
  if (!exit.signal.aborted)
    runtime.log.warn({}, 'the work in hand did not finish; the broker will deliver it again');
  exit.abort();
}
