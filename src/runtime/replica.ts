import type { BrokerAccess } from '../broker/connection.js';
import { sleep, waitForAbort } from '../common/time.js';
import { runBackfillWorker } from '../indexing/verify/backfill.js';
import type { ManagedSource } from '../indexing/verify/managed-source.js';
import { checkServerVersion } from '../store/client/check-version.js';
import { runBackgroundTasks, watchStore } from './background-tasks.js';
import { consume } from './queue/consume.js';
import { GapDetector } from './queue/gap-detector.js';
import { repeatUntilAborted } from './repeat.js';
import type { Runtime } from './runtime.js';
import { runReporter } from './status-reporter.js';

// Kubernetes kills a pod 30 seconds after SIGTERM.
const DEFER_EMBEDDING_AFTER_MS = 10_000;
const EXIT_AFTER_MS = 25_000;
const CHECKPOINT_EVERY_MS = 500;

/**
 * Runs one replica until `stopping` aborts, and then finishes the work in hand.
 * Throws UserError if the store does not fit the spec.
 */
export async function runReplica(
  runtime: Runtime,
  broker: BrokerAccess,
  stopping: AbortSignal,
  { revision = '', source }: { revision?: string; source?: ManagedSource } = {},
): Promise<void> {
  const { store, states, retryStore, health, models, load, held } = runtime;
  const exit = new AbortController();
  void enforceShutdownDeadlines(runtime, stopping, exit);
  try {
    await runtime.retryStore(() => runtime.prepare(), stopping);
    const tooOld = await runtime.retryStore(() => checkServerVersion(runtime.store), stopping);
    if (tooOld) runtime.log.warn({ reason: tooOld.reason }, tooOld.message);
    runtime.health.up('store');
    const { suspend } = runtime.pipeline.spec;
    if (suspend) runtime.log.info({}, 'the pipeline is suspended: serving search only');
    const gaps = new GapDetector(runtime.store, runtime.metrics, runtime.log);
    // The operator watches the route of its own pods, whose specs differ during a rollout.
    const routeWatcher = revision === '' ? gaps : undefined;
    const work = suspend
      ? []
      : [
          consume(runtime, broker, { stopping, exiting: exit.signal }, routeWatcher).then(() => gaps.close()),
          repeatUntilAborted(stopping, CHECKPOINT_EVERY_MS, () =>
            runtime.retryStore(() => gaps.checkStore(), stopping),
          ),
          runBackgroundTasks(runtime, stopping),
          ...(source ? [runBackfillWorker(source, stopping)] : []),
        ];
    await Promise.race([
      Promise.all([
        watchStore(runtime, stopping),
        runReporter({ store, states, retryStore, health, models, load, held }, revision, stopping),
        ...work,
      ]),
      waitForAbort(exit.signal),
    ]);
  } catch (error) {
    if (error !== stopping.reason) throw error;
  } finally {
    exit.abort();
  }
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
