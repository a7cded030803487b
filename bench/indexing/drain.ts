import { setTimeout as sleep } from 'node:timers/promises';
import { openEnvironment } from './environment.js';
import { verify } from './layouts.js';
import { publish } from './messages.js';
import { showProfile } from './profile.js';
import { defer, scoped } from './scope.js';
import { findDescendant, peakMegabytes, startCpuMeter } from './usage.js';

const STALLED_MS = 120_000;
const BURST = 256;

async function committedBy(consumers) {
  const counts = await Promise.all(consumers.map((consumer) => consumer.committed()));
  return counts.reduce((sum, count) => sum + count);
}

/** Each answer costs a consumer CPU, so it asks seldom until the end is near, and then sees it within 1%. */
export async function untilCommitted(consumers, total: number, before = 0) {
  const start = performance.now();
  for (let last = before, progressAt = start; ;) {
    const [done, now] = [await committedBy(consumers), performance.now()];
    if (done >= total) return;
    if (done > last) [last, progressAt] = [done, now];
    if (now - progressAt > STALLED_MS) throw consumers[0].failure(`stalled at ${done} of ${total}`);
    // Batches end in bursts, so the guess of the time left counts one such burst as done.
    const [elapsed, rest] = [now - start, total - done - BURST * consumers.length];
    const pause = done > before ? (elapsed * rest) / (done - before) / 2 : 200;
    await sleep(Math.max(Math.min(pause, 2000), elapsed / 100, 20));
  }
}

/** Starts measuring each party's CPU. `window` is in the microseconds of a CPU profile. */
export function startMeter({ provider }, consumers) {
  const cpu = startCpuMeter({
    consumer: consumers.map(({ pid }) => pid),
    store: [findDescendant('surreal')],
    broker: [findDescendant('beam.smp')],
    embedding: [provider.pid],
    harness: [process.pid],
  });
  const now = () => Number(process.hrtime.bigint() / 1000n);
  const start = now();
  return () => {
    const end = now();
    return { seconds: (end - start) / 1e6, window: [start, end], cpu: cpu() };
  };
}

/**
 * Times ready consumers on a backlog. They are suspended while the queue fills, so that all begin at one
 * moment, and neither their start-up nor the publishing counts.
 */
export async function drain(environment, consumers, op: 'c' | 'u', rows) {
  const [before, usedBefore] = [await committedBy(consumers), await environment.provider.usage()];
  const stopMeter = await scoped(async () => {
    for (const { pid } of consumers) {
      process.kill(pid, 'SIGSTOP');
      defer(() => process.kill(pid, 'SIGCONT'));
    }
    await publish(environment, op, rows);
    return startMeter(environment, consumers);
  });
  await untilCommitted(consumers, before + rows.length, before);
  const [metered, used] = [stopMeter(), await environment.provider.usage()];
  return {
    ...metered,
    rate: rows.length / metered.seconds,
    cpuMsPerRow: (metered.cpu.consumer * 1000) / rows.length,
    megabytes: Math.max(...consumers.map(({ pid }) => peakMegabytes(pid))),
    requests: used.requests - usedBefore.requests,
    tokens: used.tokens - usedBefore.tokens,
  };
}

/** A side's first load into a new store, verified. `inspect` may then read that store. */
export async function firstLoad(bench, provider, side, rows, { replicas = 1, spec, inspect } = {}) {
  const environment = await openEnvironment(bench, provider, spec);
  const layout = await side.define(environment);
  const consumers = [];
  while (consumers.length < replicas) consumers.push(await side.start(environment));
  const result = await drain(environment, consumers, 'c', rows);
  await verify(environment.db, layout, rows.length);
  await inspect?.(environment, layout);
  await showProfile(consumers, result);
  return { ...result, pipeline: environment.pipeline };
}
