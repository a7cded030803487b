import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { withTimeout } from '../common/time.js';
import type { StateReader } from '../indexing/batches/dependencies.js';
import type { ModelHealth } from '../indexing/generations/model-health.js';
import type { Store } from '../store/client/tables.js';
import {
  removeReports,
  type ReplicaReport,
  REPORT_EVERY_MS,
  writeReport,
} from '../store/coordination/replica-reports.js';
import type { Health } from './health.js';
import type { LoadMeter } from './load-meter.js';
import { repeatUntilAborted } from './repeat.js';
import type { StoreRetry } from './store-retry.js';

const CHECK_EVERY_MS = 1000;

interface ReporterParts {
  store: Store;
  states: StateReader;
  retryStore: StoreRetry;
  health: Health;
  models: ModelHealth;
  load: LoadMeter;
  /** When each unacknowledged message came, oldest first. */
  held: ReadonlyMap<object, number>;
}

/** Tells the controller, through the store, how this replica is doing: at each change, and else as a heartbeat. */
export async function runReporter(
  { store, states, retryStore, health, models, load, held }: ReporterParts,
  revision: string,
  signal: AbortSignal,
): Promise<void> {
  const replica = `${hostname()}-${randomUUID()}`;
  let [written, writtenAt] = ['', 0];
  await repeatUntilAborted(signal, CHECK_EVERY_MS, async () => {
    const [oldest] = held.values();
    const heldMs = oldest === undefined ? undefined : Math.round(performance.now() - oldest);
    const next = await retryStore(async () => models.report(await states.readRecent()), signal);
    const report: ReplicaReport = {
      revision,
      reshapes: true,
      derives: true,
      conditions: true,
      joins: true,
      states: health.states,
      next,
      load: load.read(),
      held: held.size,
      heldMs,
    };
    const text = JSON.stringify(report);
    if (text === written && Date.now() - writtenAt < REPORT_EVERY_MS) return;
    await retryStore(() => writeReport(store, replica, report), signal);
    [written, writtenAt] = [text, Date.now()];
  });
  // If this fails, the report only goes stale.
  await withTimeout(removeReports(store, replica), 2000).catch(() => undefined);
}
