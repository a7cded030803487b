import { setMaxListeners } from 'node:events';
import { type Role, ROLES } from '../api/spec/generations.js';
import type { BadInput } from '../common/errors.js';
import { LeftoverCleaner } from '../indexing/generations/leftover-cleaner.js';
import { usesRelations } from '../store/generations/pipeline-state.js';
import { repeatUntilAborted } from './repeat.js';
import type { Runtime } from './runtime.js';

const WATCH_EVERY_MS = 2000;
const WORK_EVERY_MS = 1000;
const COLLECT_EVERY_MS = 3_600_000;
const LEASE_SECONDS = 20;

/** Keeps the store's health current, which readiness follows. Ends when `signal` aborts. */
export async function watchStore(runtime: Runtime, signal: AbortSignal): Promise<void> {
  await repeatUntilAborted(signal, WATCH_EVERY_MS, async () => {
    await runtime.retryStore(() => runtime.state(), signal);
    runtime.health.up('store');
  });
}

/** Schedules the work that no message asks for. Each task has its own loop, so that a long build holds up no other. */
export async function runBackgroundTasks(runtime: Runtime, signal: AbortSignal): Promise<void> {
  const { pipeline, store, states, truncator, lifecycle, tombstones, touches } = runtime;
  const cleaner = new LeftoverCleaner(store, truncator, lifecycle);
  setMaxListeners(0, signal);
  const every = (ms: number, round: () => Promise<unknown>): Promise<void> =>
    repeatUntilAborted(signal, ms, () => runtime.retryStore(round, signal));
  const collectMs = Math.min(COLLECT_EVERY_MS, pipeline.spec.store.tombstoneSeconds * 500);
  await Promise.all([
    ...ROLES.map((role) => every(WORK_EVERY_MS, () => embedPending(runtime, role, signal))),
    every(WORK_EVERY_MS, async () => lifecycle.advance(await states.readRecent(), signal)),
    every(WORK_EVERY_MS, async () => lifecycle.reshape(await states.readRecent(), signal)),
    every(WORK_EVERY_MS, async () => lifecycle.editRelations(await states.readRecent(), signal)),
    every(
      WORK_EVERY_MS,
      async () => usesRelations((await states.readRecent()).record) && touches.pass(signal),
    ),
    every(WORK_EVERY_MS, async () => cleaner.runIfDue(await states.readRecent())),
    every(collectMs, () => tombstones.collect(signal)),
  ]);
}

async function embedPending(
  { pipeline, states, models, pending, log }: Runtime,
  role: Role,
  signal: AbortSignal,
): Promise<void> {
  const generation = (await states.readRecent())[role];
  if (!generation) return;
  await models.check(generation);
  await pending.pass(generation, {
    batchSize: pipeline.spec.runtime.batch.size,
    leaseSeconds: LEASE_SECONDS,
    signal,
    refused: (_key: string, { reason, message }: BadInput) =>
      log.warn({ reason, generation: generation.number }, `a document is incomplete: ${message}`),
  });
}
