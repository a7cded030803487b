import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { createApp } from '../common/http/app.js';
import { listen } from '../common/http/listen.js';
import { createProbeRoutes } from '../common/http/probes.js';
import type { Logger } from '../common/log.js';
import { waitForAbort, withTimeout } from '../common/time.js';
import type { KubeClient } from '../kube/client.js';
import { LeaderElection } from '../kube/leader-election.js';
import type { OperatorSettings } from './context.js';
import { Controller } from './controller.js';
import { detectAssignedIds, type PodIds } from './detect-openshift.js';
import { OperatorMetrics } from './metrics.js';

interface OperatorOptions extends Omit<OperatorSettings, 'platformAssignsIds'> {
  podIds: PodIds;
  namespaces: string[];
  /** The Lease's name, in the operator's own namespace. */
  lease: string;
  host: string;
  port: number;
}

const STOP_WITHIN_MS = 10_000;

/** Serves probes and metrics, and runs the controller while it leads. After `lost` the process must end at once. */
export async function runOperator(
  kube: KubeClient,
  options: OperatorOptions,
  log: Logger,
  stopping: AbortSignal,
): Promise<'stopped' | 'lost'> {
  const metrics = new OperatorMetrics();
  // A standby is ready too, or a rollout would wait for it for ever.
  const app = createApp(log);
  app.route('/', createProbeRoutes(metrics.registry));
  await listen(app, options.host, options.port);

  const settings = {
    ...options,
    platformAssignsIds: await detectAssignedIds(kube, options.podIds, log, stopping),
  };
  const identity = `${hostname()}_${randomBytes(4).toString('hex')}`;
  const election = new LeaderElection(
    kube,
    { namespace: kube.namespace, name: options.lease },
    identity,
    log,
  );
  log.info({ identity }, 'waiting to lead');
  await election.acquire(stopping);

  const finished = new AbortController();
  async function lead(): Promise<void> {
    if (stopping.aborted) return;
    log.info({ identity }, 'leading');
    metrics.leader.set(1);
    const running = new Controller(kube, options.namespaces, settings, metrics, log).run(stopping);
    await waitForAbort(stopping);
    await withTimeout(running, STOP_WITHIN_MS).catch(() => undefined);
  }
  const holding = stopping.aborted ? Promise.resolve('stopped' as const) : election.hold(finished.signal);
  void lead().finally(() => finished.abort());
  if ((await holding) === 'lost') return 'lost';
  await election.release().catch(() => undefined);
  return 'stopped';
}
