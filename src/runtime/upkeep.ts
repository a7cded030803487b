import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import type { BadInput } from '../common/errors.js';
import { sleep, withTimeout } from '../common/time.js';
import { removeReports, REPORT_EVERY_MS, writeReport } from '../store/reports.js';
import type { Generation } from '../store/state.js';
import { revokeWriters } from '../store/writers.js';
import type { Runtime } from './runtime.js';

const WATCH_EVERY_MS = 2000;
const WORK_EVERY_MS = 1000;
const SWEEP_EVERY_MS = 60_000;
const LEASE_SECONDS = 60;

/** Keeps the store's health current, which readiness follows. Ends when `signal` aborts. */
export async function watchStore(runtime: Runtime, signal: AbortSignal): Promise<void> {
  await untilAborted(signal, WATCH_EVERY_MS, async () => {
    await runtime.patiently(() => runtime.state(), signal);
    runtime.health.up('store');
  });
}

/** Does the work that no message asks for: the probe, pending documents, and sweeps that were cut short. */
export async function keepUp(runtime: Runtime, signal: AbortSignal): Promise<void> {
  const batchSize = runtime.pipeline.spec.runtime.batch.size;
  const refused = (_key: string, { reason, message }: BadInput): void =>
    runtime.log.warn({ reason }, `a document is incomplete: ${message}`);
  let sweptAt = 0;
  async function round(): Promise<void> {
    for (const generation of (await runtime.state()).generations) {
      await runtime.planner.dimensionOf(generation);
      await checkProvider(runtime, generation);
      await runtime.pending.pass(generation, { batchSize, leaseSeconds: LEASE_SECONDS, signal, refused });
    }
    if (Date.now() - sweptAt < SWEEP_EVERY_MS) return;
    await runtime.truncator.resume();
    await revokeWriters(runtime.store, 'abandoned');
    sweptAt = Date.now();
  }
  await untilAborted(signal, WORK_EVERY_MS, () => runtime.patiently(round, signal));
}

/** An idle replica must still find out that its key is wrong, or that an outage is over. */
async function checkProvider({ embedders, health }: Runtime, generation: Generation): Promise<void> {
  const embedder = await embedders.of(generation.recipe.embedding);
  if (!health.states.embedding || embedder?.unavailable) await embedder?.probe(generation.dimension);
}

/** Tells the controller how this replica is doing: when that changes, and else as a sign of life. */
export async function keepReporting(runtime: Runtime, revision: string, signal: AbortSignal): Promise<void> {
  const replica = `${hostname()}-${randomUUID()}`;
  let [written, writtenAt] = ['', 0];
  await untilAborted(signal, WORK_EVERY_MS, async () => {
    const [oldest] = runtime.held.values();
    const heldMs = oldest === undefined ? undefined : Math.round(performance.now() - oldest);
    const report = { revision, states: runtime.health.states, held: runtime.held.size, heldMs };
    const text = JSON.stringify(report);
    if (text === written && Date.now() - writtenAt < REPORT_EVERY_MS) return;
    await runtime.patiently(() => writeReport(runtime.store, replica, report), signal);
    [written, writtenAt] = [text, Date.now()];
  });
  // If this fails, the report only goes stale.
  await withTimeout(removeReports(runtime.store, replica), 2000).catch(() => undefined);
}

async function untilAborted(signal: AbortSignal, pauseMs: number, round: () => Promise<void>): Promise<void> {
  try {
    while (!signal.aborted) {
      await round();
      await sleep(pauseMs * (0.5 + Math.random()), signal);
    }
  } catch (error) {
    if (error !== signal.reason) throw error;
  }
}
