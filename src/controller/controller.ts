import { PIPELINE_LABEL } from '../api/resource-names.js';
import { describeError } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import { waitForAbort } from '../common/time.js';
import type { KubeClient } from '../kube/client.js';
import { Informer } from '../kube/informer.js';
import {
  CONFIG_MAPS,
  DEPLOYMENTS,
  DISRUPTION_BUDGETS,
  formatLabelSelector,
  type Kind,
  type KubeObject,
  type NamespacedName,
  type PipelineResource,
  PIPELINES,
  SERVICES,
  toObjectKey,
} from '../kube/kinds.js';
import { LAST_APPLIED } from '../kube/restore-nulls.js';
import { hasStatus } from '../kube/transport.js';
import { ChildClient } from './children/client.js';
import { MANAGED_LABELS } from './children/metadata.js';
import type { OperatorSettings, ReconcileContext } from './context.js';
import { EventRecorder } from './event-recorder.js';
import { hasFinalizer } from './finalizer.js';
import type { OperatorMetrics } from './metrics.js';
import { ReconcileCache } from './reconcile-cache.js';
import { ensurePublicationGuard } from './postgres-source/ensure-publication-guard.js';
import { reconcileDeletion } from './reconcile-deletion.js';
import { reconcile } from './reconcile.js';
import { type Requeue, WorkQueue } from './work-queue.js';

/** How often a pipeline is reconciled while it is on its way to ready, or to gone. */
const BUSY_POLL_MS = 2000;
const AUTOSCALING_POLL_MS = 5000;

/** Watches pipelines and their children, and reconciles each when it changes and then at intervals. */
export class Controller {
  readonly #queue: WorkQueue;
  readonly #informers = new Map<Kind, Informer<KubeObject>>();
  readonly #caches = new Map<string, ReconcileCache>();

  /** With no namespaces, the whole cluster is served. */
  constructor(
    private readonly kube: KubeClient,
    namespaces: string[],
    private readonly settings: OperatorSettings,
    private readonly metrics: OperatorMetrics,
    private readonly log: Logger,
  ) {
    this.#queue = new WorkQueue((key) => this.#process(key), {
      concurrency: 8,
      slowAfterMs: 500,
      maxBackoffMs: settings.resyncMs,
    });

    const scopes = namespaces.length > 0 ? namespaces.map((namespace) => ({ namespace })) : [{}];
    this.#informers.set(
      PIPELINES,
      new Informer(kube, PIPELINES, {
        scopes,
        log,
        changed: (before, after) => this.#pipelineChanged(before, after),
      }),
    );
    const childScopes = scopes.map((scope) => ({
      ...scope,
      labelSelector: formatLabelSelector(MANAGED_LABELS),
    }));
    for (const kind of [CONFIG_MAPS, DEPLOYMENTS, SERVICES, DISRUPTION_BUDGETS] as Kind[]) {
      this.#informers.set(
        kind,
        new Informer(kube, kind, {
          scopes: childScopes,
          log,
          changed: (before, after) => this.#childChanged(before ?? after),
        }),
      );
    }
  }

  /** Runs until `signal` aborts, and then waits for the reconciles in progress. */
  async run(signal: AbortSignal): Promise<void> {
    await Promise.all([...this.#informers.values()].map((informer) => informer.start(signal)));
    this.#queue.start();
    await waitForAbort(signal);
    await this.#queue.stop();
    for (const { source } of this.#caches.values()) source.guard.stop();
  }

  /** Our own writes of status and finalizers leave the generation alone, and so wake nothing. */
  #pipelineChanged(before: KubeObject | undefined, after: KubeObject | undefined): void {
    const [old, now] = [before?.metadata, after?.metadata];
    const name = now ?? old;
    // An apply that adds or removes a test for null changes nothing but this annotation.
    const applied = old?.annotations?.[LAST_APPLIED] !== now?.annotations?.[LAST_APPLIED];
    if (name && (old?.uid !== now?.uid || old?.generation !== now?.generation || applied))
      this.#queue.add(toObjectKey(name));
  }

  #childChanged(child: KubeObject | undefined): void {
    const name = child?.metadata.labels?.[PIPELINE_LABEL];
    if (child && name) this.#queue.add(toObjectKey({ namespace: child.metadata.namespace, name }));
  }

  async #process(key: string): Promise<Requeue> {
    const [namespace = '', name = ''] = key.split('/');
    const stopTimer = this.metrics.reconcileSeconds.startTimer();
    try {
      // Read afresh: the informer may not yet have brought back the status that the last reconcile wrote.
      const resource = await this.kube.get(PIPELINES, { namespace, name });
      if (resource && (!resource.metadata.deletionTimestamp || hasFinalizer(resource)))
        return await this.#reconcileOrDelete(key, resource);
      this.#evict(key);
      this.metrics.setPipeline({ namespace, name }, undefined);
      return { next: 'never' };
    } catch (error) {
      this.metrics.reconciles.inc({ result: 'error' });
      if (!hasStatus(error, 409))
        this.log.error({ pipeline: key }, `a reconcile failed: ${describeError(error)}`);
      return { next: 'retry' };
    } finally {
      stopTimer();
    }
  }

  async #reconcileOrDelete(key: string, resource: PipelineResource): Promise<Requeue> {
    const { uid = '', deletionTimestamp } = resource.metadata;
    if (this.#caches.get(key)?.uid !== uid) this.#evict(key);
    const cache = this.#caches.get(key) ?? new ReconcileCache(uid);
    this.#caches.set(key, cache);
    const context = this.#buildContext(resource, cache);
    await ensurePublicationGuard(context, resource, cache.source.guard, () => this.#queue.add(key));

    if (deletionTimestamp) {
      const done = (await reconcileDeletion(context, cache, resource)) === 'done';
      this.metrics.reconciles.inc({ result: 'deleting' });
      return { next: 'after', ms: done ? 0 : BUSY_POLL_MS };
    }
    const { state, status } = await reconcile(context, cache, resource);
    this.metrics.reconciles.inc({ result: state });
    this.metrics.setPipeline(resource.metadata, { status, state });
    if (state === 'failing') return { next: 'retry' };
    const { resyncMs } = this.settings;
    const idleMs = status.autoscaling ? AUTOSCALING_POLL_MS : Infinity;
    return { next: 'after', ms: Math.min(resyncMs, state === 'progressing' ? BUSY_POLL_MS : idleMs) };
  }

  #buildContext(resource: PipelineResource, { applied }: ReconcileCache): ReconcileContext {
    const { kube, settings, log } = this;
    const cached = <T extends KubeObject>(kind: Kind<T>, name: NamespacedName): T | undefined =>
      this.#informers.get(kind)?.get(name) as T | undefined;
    const children = new ChildClient(kube, cached, applied, resource);
    return { kube, settings, log, children, events: new EventRecorder(kube, log, resource) };
  }

  #evict(key: string): void {
    void this.#caches.get(key)?.close();
    this.#caches.delete(key);
  }
}
