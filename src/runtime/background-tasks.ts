import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { hostname } from 'node:os';
import { type Role, ROLES } from '../api/spec/generations.js';
import type { BadInput } from '../common/errors.js';
import { sleep, withTimeout } from '../common/time.js';
import {
  removeReports,
  type ReplicaReport,
  REPORT_EVERY_MS,
  writeReport,
} from '../store/coordination/replica-reports.js';
import { revokeWriters } from '../store/coordination/writer-fence.js';
import { collectTombstones } from '../indexing/batches/collect-tombstones.js';
import type { Runtime } from './runtime.js';

const WATCH_EVERY_MS = 2000;
const WORK_EVERY_MS = 1000;
const SWEEP_EVERY_MS = 60_000;
const COLLECT_EVERY_MS = 3_600_000;
const LEASE_SECONDS = 20;

/** Keeps the store's health current, which readiness follows. Ends when `signal` aborts. */
export async function watchStore(runtime: Runtime, signal: AbortSignal): Promise<void> {
  await repeatUntilAborted(signal, WATCH_EVERY_MS, async () => {
    await runtime.retryStore(() => runtime.state(), signal);
    runtime.health.up('store');
  });
}

/** Does the work that no message asks for. Each kind has its own loop, so that a long build holds up no other. */
export async function runBackgroundTasks(runtime: Runtime, signal: AbortSignal): Promise<void> {
  const { lifecycle, pipeline } = runtime;
  setMaxListeners(0, signal);
  const every = (ms: number, round: () => Promise<unknown>): Promise<void> =>
    repeatUntilAborted(signal, ms, () => runtime.retryStore(round, signal));
  const collectMs = Math.min(COLLECT_EVERY_MS, pipeline.spec.store.tombstoneSeconds * 500);
  await Promise.all([
    ...ROLES.map((role) => every(WORK_EVERY_MS, () => workOffPending(runtime, role, signal))),
    every(WORK_EVERY_MS, async () => lifecycle.advance(await runtime.recentState(), signal)),
    every(WORK_EVERY_MS, async () => lifecycle.reshape(await runtime.recentState(), signal)),
    every(WORK_EVERY_MS, sweeper(runtime)),
    every(collectMs, () => collectTombstones(runtime, signal)),
  ]);
}

async function workOffPending(runtime: Runtime, role: Role, signal: AbortSignal): Promise<void> {
  const generation = (await runtime.recentState())[role];
  if (!generation) return;
  await runtime.models.check(generation);
  await runtime.pending.pass(generation, {
    batchSize: runtime.pipeline.spec.runtime.batch.size,
    leaseSeconds: LEASE_SECONDS,
    signal,
    refused: (_key: string, { reason, message }: BadInput) =>
      runtime.log.warn({ reason, generation: generation.number }, `a document is incomplete: ${message}`),
  });
}

/** Finishes what was cut short and removes what is unused: after each change of the state, and now and then. */
function sweeper(runtime: Runtime): () => Promise<void> {
  let swept = { version: -1, at: 0 };
  return async () => {
    const state = await runtime.recentState();
    const { version } = state.record;
    if (version === swept.version && Date.now() - swept.at < SWEEP_EVERY_MS) return;
    await runtime.truncator.resume();
    await revokeWriters(runtime.store, 'abandoned');
    await runtime.lifecycle.cleanUp(state);
    swept = { version, at: Date.now() };
  };
}

/** Tells the controller how this replica is doing: when that changes, and else as a sign of life. */
export async function runReporter(runtime: Runtime, revision: string, signal: AbortSignal): Promise<void> {
  const replica = `${hostname()}-${randomUUID()}`;
  let [written, writtenAt] = ['', 0];
  await repeatUntilAborted(signal, WORK_EVERY_MS, async () => {
    const [oldest] = runtime.held.values();
    const heldMs = oldest === undefined ? undefined : Math.round(performance.now() - oldest);
    const next = await runtime.retryStore(
      async () => runtime.models.report(await runtime.recentState()),
      signal,
    );
    const { health, held, load } = runtime;
    const report: ReplicaReport = {
      revision,
      reshapes: true,
      states: health.states,
      next,
      load: load.read(),
      held: held.size,
      heldMs,
    };
    const text = JSON.stringify(report);
    if (text === written && Date.now() - writtenAt < REPORT_EVERY_MS) return;
    await runtime.retryStore(() => writeReport(runtime.store, replica, report), signal);
    [written, writtenAt] = [text, Date.now()];
  });
  // If this fails, the report only goes stale.
  await withTimeout(removeReports(runtime.store, replica), 2000).catch(() => undefined);
}

/** Runs `round` again and again, with a jittered pause. */
export async function repeatUntilAborted(
  signal: AbortSignal,
  pauseMs: number,
  round: () => Promise<unknown>,
): Promise<void> {
  try {
    while (!signal.aborted) {
      await round();
      await sleep(pauseMs * (0.5 + Math.random()), signal);
    }
  } catch (error) {
    if (error !== signal.reason) throw error;
  }
}
