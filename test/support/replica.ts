import { inject, onTestFinished } from 'vitest';
import { readTotal } from '../../src/runtime/metrics.js';
import { runReplica } from '../../src/runtime/run-replica.js';
import { until } from '../rig/system.js';
import { createRuntime } from './runtime.js';

/** A consumer in this process. `stop` is its SIGTERM. */
export function startReplica(pipeline, { url = inject('rabbitmqUrl'), ...options } = {}) {
  const runtime = createRuntime(pipeline, options);
  const stopping = new AbortController();
  const running = runReplica(runtime, { url }, stopping.signal);
  const stop = () => (stopping.abort(), running);
  onTestFinished(stop);
  return Object.assign(runtime, { stop });
}

/** Waits until the replicas have settled so many messages between them. */
export function untilSettled(replicas, count: number) {
  return until(
    `${count} messages to be settled`,
    async () => {
      const totals = await Promise.all(replicas.map((replica) => readTotal(replica.metrics.events)));
      return totals.reduce((sum, total) => sum + total) >= count;
    },
    100_000,
  );
}
